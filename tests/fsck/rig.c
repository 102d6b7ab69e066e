#include "tests/fsck/rig.h"

#include <string.h>

#include "host/codec.h"
#include "host/env.h"

static struct timestamp fixed_time(void *context)
{
    (void)context;
    return (struct timestamp){1700000000, 123456789};
}

struct env rig_env(void)
{
    struct env env = host_env();
    env.now = fixed_time;
    return env;
}

static void attach(struct rig *rig)
{
    struct error error;
    device_close(rig->device);
    assert_ok(device_attach_emu(rig->emu, NULL, &rig->device, &error));
    rig->flash = rig->device->flash;
}

struct rig rig_on_chip(const char *chip, uint32_t blocks)
{
    struct rig rig = {.env = rig_env()};
    struct error error;
    assert_ok(emu_create(&(struct emu_config){.chip = chip, .blocks = blocks, .seed = 1}, &rig.emu, &error));
    attach(&rig);
    return rig;
}

static void expect_no_violation(const struct rig *rig)
{
    struct emu_violation violation;
    if (emu_get_violation(rig->emu, 0, &violation))
        fail_msg("%s, at page %u", violation.text, violation.page);
}

void rig_destroy(struct rig *rig)
{
    rig_unmount(rig);
    expect_no_violation(rig);
    device_close(rig->device);
    emu_close(rig->emu);
}

void rig_restore(struct rig *rig, const struct emu *clone)
{
    expect_no_violation(rig);
    emu_restore(rig->emu, clone);
    rig_cut(rig);
}

void rig_open_ftl(struct rig *rig)
{
    assert_ok(ftl_open(rig->flash, &rig->env, &(struct ftl_options){0}, &rig->ftl));
}

void rig_format(struct rig *rig, bool parity)
{
    assert_ok(ftl_format(
        rig->flash, &rig->env,
        &(struct ftl_format_options){.no_parity = !parity, .redundant = rig->redundant, .uuid = {1}}));
    rig_open_ftl(rig);
    assert_ok(fs_format(rig->ftl, &rig->env, &(struct fs_format_options){.label = "rig"}));
    assert_ok(fs_open(rig->ftl, &rig->env, &(struct fs_options){.codec = host_codec()}, &rig->fs));
}

void rig_mount(struct rig *rig)
{
    rig_open_ftl(rig);
    assert_ok(fs_open(rig->ftl, &rig->env, &(struct fs_options){.codec = host_codec()}, &rig->fs));
}

void rig_mount_raw(struct rig *rig)
{
    /* An ordinary mount first forgets the pages that a scan brought back. */
    rig_mount(rig);
    assert_ok(fs_close(rig->fs));
    assert_ok(fs_open_for_repair(rig->ftl, &rig->env, &(struct fs_options){.codec = host_codec()}, &rig->fs));
}

void rig_unmount(struct rig *rig)
{
    if (rig->fs)
        assert_ok(fs_close(rig->fs));
    if (rig->ftl)
        assert_ok(ftl_close(rig->ftl));
    rig->fs = NULL;
    rig->ftl = NULL;
}

void rig_cut(struct rig *rig)
{
    if (rig->fs)
        fs_abandon(rig->fs);
    if (rig->ftl)
        ftl_abandon(rig->ftl);
    rig->fs = NULL;
    rig->ftl = NULL;
    if (rig->emu) {
        emu_power_cycle(rig->emu);
        attach(rig);
    }
}

struct fsck_report rig_fsck(struct rig *rig, enum fsck_mode mode)
{
    struct fsck_report report;
    enum status status = fsck_run(rig->flash, &rig->env, &(struct fsck_options){.mode = mode}, &report);
    if (status != STATUS_OK)
        print_problems(&report.problems);
    assert_ok(status);
    return report;
}

void print_problems(const struct problem_list *problems)
{
    for (size_t i = 0; i < problems->count; i++) {
        problem_print(&problems->items[i], stderr);
        fputc('\n', stderr);
    }
}

void rig_expect_clean(struct rig *rig)
{
    struct fsck_report report = rig_fsck(rig, FSCK_CHECK);
    print_problems(&report.problems);
    assert_int_equal(report.problems.total, 0);
    fsck_report_release(&report);
}

struct fsck_report rig_repair(struct rig *rig)
{
    struct fsck_report report = rig_fsck(rig, FSCK_REPAIR);
    assert_int_equal(report.problems.repaired, report.problems.total);
    rig_expect_clean(rig);
    return report;
}

const struct problem *find_problem(const struct problem_list *problems, const char *kind, const char *path)
{
    for (size_t i = 0; i < problems->count; i++) {
        const struct problem *problem = &problems->items[i];
        if (strcmp(problem->kind, kind) == 0 &&
            (!path || (problem->path && strcmp(problem->path, path) == 0)))
            return problem;
    }
    return NULL;
}

uint32_t rig_locate(struct rig *rig, lpn_t page)
{
    uint32_t block, page_in_block;
    assert_ok(ftl_locate(rig->ftl, page, &block, &page_in_block));
    return block * rig->flash->geometry.pages_per_block + page_in_block;
}

void rig_destroy_block(struct rig *rig, uint32_t block)
{
    uint32_t pages = rig->flash->geometry.pages_per_block;
    for (uint32_t page = block * pages; page < (block + 1) * pages; page++)
        emu_destroy(rig->emu, page);
}
