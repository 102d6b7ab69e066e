#include "cli/volume/describe.h"

#include <inttypes.h>

#include "base/util.h"
#include "cli/common/output.h"
#include "host/uuid.h"

static bool is_disk(const struct description *volume)
{
    return volume->disk.size > 0;
}

/* Encrypted, and described without its key. */
static bool is_locked(const struct description *volume)
{
    return volume->fs.encrypted && !volume->fs.format_version;
}

static const char *label_of(const struct description *volume)
{
    return is_disk(volume) ? volume->disk.label : volume->fs.label;
}

static uint64_t size_of(const struct description *volume)
{
    return is_disk(volume) ? volume->disk.size : (uint64_t)volume->fs.pages * volume->fs.page_size;
}

/* Of a disk, the bytes that were never written, or were trimmed. */
static uint64_t free_of(const struct description *volume)
{
    if (!is_disk(volume))
        return (uint64_t)volume->fs.free_pages * volume->fs.page_size;
    uint32_t stored = volume->ftl.used_pages - MIN(volume->ftl.used_pages, DISK_HEADER_PAGES);
    return volume->disk.size - MIN((uint64_t)stored * volume->ftl.page_size, volume->disk.size);
}

struct state {
    const char *word, *text;
};

static struct state state_of(const struct description *volume)
{
    if (volume->ftl.worn_out)
        return (struct state){"worn-out", "worn out, and read-only for good; see 'chipfs wear'"};
    if (volume->fs.stopped != STATUS_OK)
        return (struct state){"stopped", "stopped by an error; unmount it, and mount it again"};
    if (volume->mounted_at)
        return (struct state){"mounted", volume->fs.read_only ? "mounted read-only" : "mounted"};
    if (volume->ftl.recovered && is_disk(volume))
        return (struct state){"cut", "not shut down; it can be served as it is, with all that was flushed"};
    if (volume->ftl.recovered)
        return (struct state){"cut", "not unmounted; it mounts as it is, with all that was synced"};
    return (struct state){"clean", "clean"};
}

static void print_text(const struct description *volume)
{
    const struct fs_info *fs = &volume->fs;
    struct block_range range = volume->ftl.range;
    print_field("Label", "%s",
                label_of(volume)[0] ? label_of(volume)
                : is_locked(volume) ? "(needs the key)"
                                    : "(none)");
    print_field("Type", "%s", is_disk(volume) ? "disk, for 'nbdkit chipfs'" : "filesystem");
    print_field("UUID", "%s", uuid_text(volume->ftl.uuid).text);
    print_field("Chip", "%s", volume->chip);
    print_field("Format version", "%" PRIu32, volume->ftl.format_version);
    print_field("Options", "%s%s%s%s", fs->encrypted ? "encryption, " : "",
                is_locked(volume) ? ""
                : fs->compress    ? "compression, "
                                  : "no compression, ",
                volume->ftl.parity ? "parity" : "no parity", volume->ftl.redundant ? ", redundant" : "");
    print_field("Blocks", "%" PRIu32 ":%" PRIu32 " (%" PRIu32 " to %" PRIu32 ")", range.first, range.count,
                range.first, range.first + range.count - 1);
    print_field("Size", "%s", size_text(size_of(volume)).text);
    print_field("Used", "%s", size_text(size_of(volume) - free_of(volume)).text);
    print_field("Free", "%s", size_text(free_of(volume)).text);
    if (!is_disk(volume) && !is_locked(volume))
        print_field("Inodes", "%" PRIu64, fs->inodes);
    print_field("State", "%s", state_of(volume).text);
    if (volume->mounted_at)
        print_field("Mount point", "%s", volume->mounted_at);
}

static json_t *to_json(const struct description *volume)
{
    const struct fs_info *fs = &volume->fs;
    // clang-format off
    return json_pack("{so ss ss so sI sb sb s{so sb} s{sI sI} sI sI sI sI so ss so}",
        "label", json_text(is_locked(volume) ? NULL : label_of(volume)),
        "type", is_disk(volume) ? "disk" : "filesystem",
        "uuid", uuid_text(volume->ftl.uuid).text,
        "chip", json_text(volume->chip),
        "format_version", (json_int_t)volume->ftl.format_version,
        "encrypted", fs->encrypted,
        "redundant", volume->ftl.redundant,
        "options", "compress", is_locked(volume) ? json_null() : json_boolean(fs->compress),
        "parity", volume->ftl.parity,
        "blocks", "first", (json_int_t)volume->ftl.range.first, "count", (json_int_t)volume->ftl.range.count,
        "page_size", (json_int_t)(is_disk(volume) ? volume->ftl.page_size : fs->page_size),
        "size", (json_int_t)size_of(volume),
        "used", (json_int_t)(size_of(volume) - free_of(volume)),
        "free", (json_int_t)free_of(volume),
        "inodes", is_locked(volume) ? json_null() : json_integer((json_int_t)fs->inodes),
        "state", state_of(volume).word,
        "mount_point", json_text(volume->mounted_at));
    // clang-format on
}

void describe_volume(const struct description *volume, bool as_json)
{
    if (as_json)
        print_json(to_json(volume));
    else
        print_text(volume);
}
