/* Edits tags, anchors, checkpoints, map pages, sector headers and parity blocks on the chip. The volume is
 * made and read with a CRC that is always 0, so no checksum stops an edit. Nothing may crash or hang. */
#include "tests/fuzz/harness.h"

#include <string.h>

#include "base/util.h"

enum { ACTION_UNCORRECTABLE = EDIT_OWN_ACTIONS, ACTION_COPY, ACTION_BLANK, ACTION_MARK };
enum { TAG_ACTIONS = 6, HEAD = 64 };

struct base {
    struct ram_flash ram;
    uint32_t pages[RAM_PAGES]; /* those that are programmed */
    uint32_t count;
};

static uint32_t no_crc(uint32_t crc, const uint8_t *bytes, size_t length)
{
    (void)crc, (void)bytes, (void)length;
    return 0;
}

static void list_pages(struct base *base)
{
    const struct flash_geometry *geometry = &base->ram.flash.geometry;
    for (uint32_t page = 0; page < geometry->blocks * geometry->pages_per_block; page++)
        if (!bytes_all(base->ram.data + page * geometry->page_size, geometry->page_size, 0xff) ||
            !bytes_all(base->ram.tags[page], FLASH_TAG_SIZE, 0xff))
            base->pages[base->count++] = page;
}

/* A short page lies at the end of the chip's page, and its fields are at its own start. */
static void edit_data(const struct edit *edit, uint8_t *bytes, size_t size)
{
    size_t start = 0;
    while (start < size - 1 && bytes[start] == 0xff)
        start++;
    apply_edit(edit, bytes + start, edit->offset & 0x8000 ? MIN(HEAD, size - start) : size - start);
}

static void edit_chip(struct ram_flash *ram, uint32_t page, const struct edit *edit)
{
    const struct flash_geometry *geometry = &ram->flash.geometry;
    size_t size = geometry->page_size,
           other = edit->offset % MAX(geometry->blocks * geometry->pages_per_block, 1);
    uint8_t *bytes = ram->data + page * size;
    if (edit->action == ACTION_UNCORRECTABLE) {
        ram->uncorrectable[page] = true;
    } else if (edit->action == ACTION_BLANK && edit->offset % 2) {
        ram->flash.ops->erase(&ram->flash, page / geometry->pages_per_block);
    } else if (edit->action == ACTION_COPY) {
        memmove(ram->data + other * size, bytes, size);
        memmove(ram->tags[other], ram->tags[page], FLASH_TAG_SIZE);
    } else if (edit->action == ACTION_BLANK) {
        memset(bytes, 0xff, size);
        memset(ram->tags[page], 0xff, FLASH_TAG_SIZE);
    } else if (edit->action == ACTION_MARK) {
        ram->marked[page / geometry->pages_per_block] = true;
    } else if (edit->action < TAG_ACTIONS && geometry->has_tag) {
        apply_edit(edit, ram->tags[page], FLASH_TAG_SIZE);
    } else {
        edit_data(edit, bytes, size);
    }
}

static void exercise_ftl(struct rig *rig, bool rebuild)
{
    struct ftl *ftl;
    struct ftl_scrub_report report;
    if (ftl_open(rig->flash, &rig->env, &(struct ftl_options){.rebuild = rebuild}, &ftl) != STATUS_OK)
        return;
    ftl_scrub(ftl, &(struct ftl_listener){0}, &report);
    for (lpn_t page = 0; page < 2 * RAM_PAGES && ftl_reserve(ftl, 1) == STATUS_OK; page += 3)
        if (ftl_write(ftl, page % 32, (const uint8_t *)"data", 4, FTL_DATA) != STATUS_OK ||
            ftl_commit(ftl) != STATUS_OK)
            break;
    ftl_close(ftl);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct base bases[BASE_VOLUMES];
    static struct ram_flash ram;
    struct reader input = reader_over(data, size);
    uint32_t choice = (uint32_t)get_le(&input, 1);
    struct base *base = &bases[choice % BASE_VOLUMES];
    struct rig rig = rig_on_ram(&ram);
    rig.env.crc32 = no_crc;
    if (!base->count) {
        make_base_volume(&rig, &ram, choice % BASE_VOLUMES);
        base->ram = ram;
        list_pages(base);
    }
    ram = base->ram;
    for (struct edit edit; next_edit(&input, &edit);)
        edit_chip(&ram, base->pages[edit.page % base->count], &edit);

    struct fsck_report report;
    switch (choice / BASE_VOLUMES % 4) {
    case 0:
        exercise_wear(&rig);
        exercise_mount(&rig);
        break;
    case 1:
        exercise_ftl(&rig, choice >= 128);
        break;
    case 2:
        ftl_format(rig.flash, &rig.env, &(struct ftl_format_options){0});
        exercise_wear(&rig);
        break;
    default:
        fsck_run(rig.flash, &rig.env, &(struct fsck_options){.mode = FSCK_REPAIR}, &report);
        fsck_report_release(&report);
        exercise_mount(&rig);
    }
    return 0;
}
