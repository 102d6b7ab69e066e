/* Edits an emulator image's trailer, mends its CRC, and then opens the file and uses the chip. */
#include "tests/fuzz/harness.h"

#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "backends/contents.h"
#include "backends/emu/state.h"
#include "base/util.h"

enum { ACTION_CUT_SHORT = 15, EDITS = 32, RECORDS = 1024 };

static const char *const chips[] = {"XT25W02E", "XT26G01C", "XT27G01B", "W25N01GV"};

struct image {
    int file;
    char path[32];
    size_t start, size; /* of the trailer */
    uint8_t *sound, *edited;
};

static void make_image(struct image *image, const char *chip)
{
    struct emu *emu;
    struct error error;
    image->file = memfd_create("image", 0);
    snprintf(image->path, sizeof image->path, "/proc/self/fd/%d", image->file);
    assert_ok(emu_create_file(image->path, &(struct emu_config){.chip = chip, .blocks = EMU_MIN_BLOCKS}, true,
                              &emu, &error));
    struct emu_layout layout = emu_layout_of(emu_part(emu));
    emu_close(emu);
    image->start = layout.array_size;
    image->size = layout.trailer_size;
    image->sound = malloc(image->size);
    image->edited = malloc(image->size);
    assert_int_equal(pread(image->file, image->sound, image->size, (off_t)image->start), image->size);
}

/* Most edits go to the footer, and to the records of the blocks and first pages. */
static void edit_image(struct image *image, struct reader *input)
{
    uint8_t *bytes = memcpy(image->edited, image->sound, image->size),
            *footer = bytes + image->size - sizeof(struct footer);
    size_t size = image->size;
    struct edit edit;
    for (int i = 0; i < EDITS && next_edit(input, &edit); i++) {
        size_t first = (size_t)edit.page * 4 % image->size;
        if (edit.action == ACTION_CUT_SHORT && edit.page % 8 == 0)
            size = edit.offset % image->size;
        else if (edit.page % 4 < 2)
            apply_edit(&edit, footer,
                       edit.page % 4 ? sizeof(struct footer) : offsetof(struct footer, log[2]));
        else if (edit.page % 4 == 2)
            apply_edit(&edit, bytes, RECORDS);
        else
            apply_edit(&edit, bytes + first, image->size - first);
    }
    struct identity_record *identity = &((struct footer *)footer)->identity;
    set32(&identity->crc, emu_identity_crc(identity));
    assert_int_equal(pwrite(image->file, bytes, size, (off_t)image->start), size);
    assert_int_equal(ftruncate(image->file, (off_t)(image->start + size)), 0);
}

/* Ends with an erase, which leaves the array as the next input expects it unless a fault is armed. */
static void use_chip(struct flash *flash)
{
    static uint8_t bytes[CHIP_PAGE_MAX];
    uint32_t size = flash->geometry.page_size, done;
    enum contents contents;
    contents_identify(flash, 0, 2, &contents, &done);
    for (uint32_t page = 0; page < 3; page++) {
        flash->ops->read(flash, &(struct flash_read){.page = page, .length = size, .data = bytes}, 1);
        memset(bytes, 0x5a, size);
        flash->ops->program(flash, &(struct flash_program){.page = page, .length = size, .data = bytes}, 1,
                            &done);
        flash->ops->read(flash, &(struct flash_read){.page = page, .length = size, .data = bytes}, 1);
    }
    flash->ops->erase(flash, 0);
}

static void use_image(const char *path, enum emu_access access)
{
    struct emu *emu;
    struct device *device;
    struct error error;
    struct emu_violation violation;
    if (emu_open(path, NULL, access, &emu, &error) != STATUS_OK)
        return;
    emu_get_stats(emu);
    for (uint32_t i = 0; emu_get_violation(emu, i, &violation); i++)
        assert_true(strlen(violation.rule) && strlen(violation.text));
    for (uint32_t block = 0; block < emu_part(emu)->blocks; block++)
        emu_get_block(emu, block);
    if (device_attach_emu(emu, NULL, &device, &error) == STATUS_OK) {
        use_chip(device->flash);
        device_close(device);
    }
    emu_close(emu);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct image images[COUNT_OF(chips)];
    struct reader input = reader_over(data, size);
    uint32_t choice = (uint32_t)get_le(&input, 1);
    struct image *image = &images[choice % COUNT_OF(chips)];
    if (!image->sound)
        make_image(image, chips[choice % COUNT_OF(chips)]);
    edit_image(image, &input);
    use_image(image->path, choice >= 192 ? EMU_READ_ONLY : EMU_READ_WRITE);
    return 0;
}
