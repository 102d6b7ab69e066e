/* What each command does with a volume that a later chipfs has made. */
#include <fnmatch.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>

#include "backends/device.h"
#include "fs/format/superblock.h"
#include "host/env.h"
#include "tests/mount/mounted.h"

enum { UNKNOWN_BIT = 1 << 20, PAGE_SIZE = 2048 };

struct stored {
    struct env env;
    struct device *device;
    struct ftl *ftl;
    struct superblock superblock;
};

static void load(struct stored *stored)
{
    uint8_t page[PAGE_SIZE];
    struct ftl_read request = {.page = SUPERBLOCK_PAGE, .data = page};
    stored->env = host_env();
    assert_ok(device_open("chip.img", &(struct device_options){0}, &stored->device, NULL));
    assert_ok(ftl_open(stored->device->flash, &stored->env, &(struct ftl_options){0}, &stored->ftl));
    struct ftl_info volume = ftl_info(stored->ftl);
    assert_ok(ftl_read(stored->ftl, &request, 1));
    assert_ok(superblock_decode(page, request.length, &volume, &stored->superblock));
}

static void save(struct stored *stored)
{
    uint8_t page[PAGE_SIZE];
    uint32_t length = superblock_encode(&stored->superblock, page, sizeof page);
    assert_ok(ftl_reserve(stored->ftl, 1));
    assert_ok(ftl_write(stored->ftl, SUPERBLOCK_PAGE, page, length, FTL_DATA));
    assert_ok(ftl_commit(stored->ftl));
    assert_ok(ftl_close(stored->ftl));
    device_close(stored->device);
}

/* `message` is a glob for a part of the one line on stderr, or NULL for silence. */
static void expect(const char *line, int code, const char *message)
{
    char command[256], pattern[64], said[512] = "";
    snprintf(command, sizeof command, "chipfs() { \"$CHIPFS\" \"$@\"; }; { %s; } 2>&1 >/dev/null", line);
    FILE *output = popen(command, "r");
    assert_non_null(output);
    size_t length = fread(said, 1, sizeof said - 1, output);
    int status = pclose(output);
    snprintf(pattern, sizeof pattern, message ? "*%s*" : "", message);
    bool matches = fnmatch(pattern, said, 0) == 0 && strcspn(said, "\n") + 1 >= length;
    if (!WIFEXITED(status) || WEXITSTATUS(status) != code || !matches)
        fail_msg("'%s' exited with %d and said '%s'", line, WEXITSTATUS(status), said);
}

static void begin(struct stored *stored)
{
    expect("echo kept >mnt/file && chipfs umount mnt", 0, NULL);
    load(stored);
}

static void store_and_reset_counters(struct stored *stored)
{
    save(stored);
    expect("chipfs emu stats chip.img --reset", 0, NULL);
}

static void expect_nothing_written_then_reformat(void)
{
    expect("chipfs emu stats chip.img --json | jq -e '.programs + .erases == 0'", 0, NULL);
    expect("chipfs mkfs chip.img --blocks 0:256", 1, "--force");
    expect("chipfs mkfs chip.img --blocks 0:256 --force && chipfs mount chip.img mnt", 0, NULL);
}

static void expect_refusal(const char *message)
{
    expect("chipfs mount chip.img mnt", 1, message);
    expect("chipfs mount chip.img mnt -o ro", 1, message);
    expect("chipfs info chip.img", 1, message);
    expect("chipfs scrub chip.img", 1, message);
    expect("chipfs extract chip.img out", 1, message);
    expect("chipfs fsck -n chip.img", 8, message);
    expect("chipfs fsck -y chip.img", 8, message);
    expect_nothing_written_then_reformat();
}

static void a_compatible_feature_is_passed_over_and_kept(void **state)
{
    (void)state;
    struct stored stored;
    begin(&stored);
    stored.superblock.compatible = UNKNOWN_BIT;
    save(&stored);
    expect("chipfs mount chip.img mnt && echo more >>mnt/file && chipfs umount mnt", 0, NULL);
    load(&stored);
    assert_int_equal(stored.superblock.compatible, UNKNOWN_BIT);
    save(&stored);
    expect("chipfs mount chip.img mnt && grep more mnt/file", 0, NULL);
}

static void a_read_only_feature_lets_nothing_write(void **state)
{
    (void)state;
    struct stored stored;
    begin(&stored);
    stored.superblock.read_only = UNKNOWN_BIT;
    store_and_reset_counters(&stored);
    expect("chipfs mount chip.img mnt", 0, "mounting read-only");
    expect("grep kept mnt/file", 0, NULL);
    expect("LC_ALL=C touch mnt/file", 1, "Read-only file system");
    expect("chipfs umount mnt && chipfs mount chip.img mnt -o ro && chipfs umount mnt", 0, NULL);
    expect("chipfs info chip.img && chipfs extract chip.img out && grep kept out/file", 0, NULL);
    expect("chipfs scrub chip.img", 1, "0x100000");
    expect("chipfs fsck -n chip.img", 8, "0x100000");
    expect("chipfs fsck -y chip.img", 8, "0x100000");
    expect_nothing_written_then_reformat();
}

static void an_incompatible_feature_is_refused_and_named(void **state)
{
    (void)state;
    struct stored stored;
    begin(&stored);
    stored.superblock.incompatible = UNKNOWN_BIT;
    store_and_reset_counters(&stored);
    expect_refusal("0x100000");
}

static void a_newer_version_is_refused_with_both_named(void **state)
{
    (void)state;
    struct stored stored;
    begin(&stored);
    stored.superblock.version = 7;
    store_and_reset_counters(&stored);
    expect_refusal("version 7* 1");
}

int main(void)
{
    need_fuse();
    const struct CMUnitTest tests[] = {
        mounted_test(a_compatible_feature_is_passed_over_and_kept),
        mounted_test(a_read_only_feature_lets_nothing_write),
        mounted_test(an_incompatible_feature_is_refused_and_named),
        mounted_test(a_newer_version_is_refused_with_both_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
