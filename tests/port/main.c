/* On each of a few chips: makes a volume, writes, cuts the power, reads back, and prints the memory that it
 * took. The first chip's contents go to stream 3, for the host to read. */
#include <string.h>

#include "base/util.h"
#include "fs/fs.h"
#include "tests/port/board.h"

enum { FILES = 100, CHUNK = 8192, CHUNKS = 8 };

#define NOR(label, count, pages)                                                                             \
    {                                                                                                        \
        .name = (label), .kind = FLASH_NOR, .blocks = (count), .pages_per_block = (pages), .page_size = 256, \
        .endurance = 100000                                                                                  \
    }
#define NAND(label, count, size)                                                                             \
    {                                                                                                        \
        .name = (label), .kind = FLASH_NAND, .blocks = (count), .pages_per_block = 64, .page_size = (size),  \
        .spare_size = 128, .has_tag = true, .ecc_bits = 8, .max_bad_blocks = (count) / 50,                   \
        .endurance = 100000                                                                                  \
    }

static const struct flash_geometry chips[] = {
    NOR("NOR 256 KiB ", 64, 16),      NOR("NOR 16 MiB  ", 256, 256),    NAND("NAND 4 MiB  ", 32, 2048),
    NAND("NAND 128 MiB", 1024, 2048), NAND("NAND 512 MiB", 2048, 4096),
};

/* Past 4 GiB, where a size_t ends. */
static const uint64_t LARGE_OFFSET = (uint64_t)5 << 30;
/* Enough to make the small chips clean their blocks. */
enum { REWRITES = 100 };

struct volume {
    struct flash *flash;
    struct ftl *ftl;
    struct fs *fs;
};

static uint8_t chunk[CHUNK], read_back[CHUNK];

static enum status open_volume(struct volume *volume)
{
    TRY(ftl_open(volume->flash, &board_env, &(struct ftl_options){0}, &volume->ftl));
    return fs_open(volume->ftl, &board_env, &(struct fs_options){.cache_bytes = 1}, &volume->fs);
}

static enum status close_volume(struct volume *volume)
{
    TRY(fs_close(volume->fs));
    return ftl_close(volume->ftl);
}

static enum status format(struct flash *flash, size_t *ftl_heap)
{
    struct ftl *ftl;
    TRY(ftl_format(flash, &board_env, &(struct ftl_format_options){.uuid = {1}}));
    TRY(ftl_open(flash, &board_env, &(struct ftl_options){0}, &ftl));
    *ftl_heap = board_usage().heap;
    TRY(fs_format(ftl, &board_env, &(struct fs_format_options){.no_compress = true}));
    return ftl_close(ftl);
}

static enum status create(struct fs *fs, const char *name, inode_t *inode)
{
    struct fs_attributes made;
    TRY(fs_create(fs, FS_ROOT, name, &(struct fs_new){.mode = FS_TYPE_FILE | 0644}, &made));
    *inode = made.inode;
    return STATUS_OK;
}

/* A small file holds its own name. */
static const char *small_name(uint32_t number)
{
    static char name[] = "file00";
    name[4] = (char)('0' + number / 10);
    name[5] = (char)('0' + number % 10);
    return name;
}

static const uint8_t *fill(uint32_t version)
{
    for (uint32_t i = 0; i < CHUNK; i++)
        chunk[i] = (uint8_t)(i * 31 + i / 256 + version);
    return chunk;
}

static enum status write_files(struct fs *fs)
{
    inode_t inode;
    size_t done;
    for (uint32_t number = 0; number < FILES; number++) {
        const char *name = small_name(number);
        TRY(create(fs, name, &inode));
        TRY(fs_write(fs, inode, 0, name, strlen(name), &done));
    }
    TRY(create(fs, "large", &inode));
    for (uint32_t version = 0; version < REWRITES * CHUNKS; version++) {
        TRY(fs_write(fs, inode, LARGE_OFFSET + version % CHUNKS * CHUNK, fill(version), CHUNK, &done));
        TRY(fs_sync(fs));
    }
    return STATUS_OK;
}

static enum status expect(struct fs *fs, const char *name, uint64_t offset, const void *bytes, size_t length)
{
    struct fs_attributes file;
    size_t done;
    TRY(fs_lookup(fs, FS_ROOT, name, &file));
    TRY(fs_read(fs, file.inode, offset, read_back, CHUNK, &done));
    return done == length && memcmp(read_back, bytes, length) == 0 ? STATUS_OK : STATUS_CORRUPT;
}

static enum status check_files(struct fs *fs)
{
    for (uint32_t number = 0; number < FILES; number++) {
        const char *name = small_name(number);
        TRY(expect(fs, name, 0, name, strlen(name)));
    }
    for (uint32_t i = 0; i < CHUNKS; i++)
        TRY(expect(fs, "large", LARGE_OFFSET + i * CHUNK, fill((REWRITES - 1) * CHUNKS + i), CHUNK));
    return STATUS_OK;
}

static enum status exercise(struct flash *flash, size_t *ftl_heap)
{
    struct volume volume = {.flash = flash};
    TRY(format(flash, ftl_heap));
    TRY(open_volume(&volume));
    TRY(write_files(volume.fs));
    fs_abandon(volume.fs);
    ftl_abandon(volume.ftl);

    TRY(open_volume(&volume));
    TRY(check_files(volume.fs));
    TRY(fs_unlink(volume.fs, FS_ROOT, "large"));
    for (bool more = true; more;)
        TRY(fs_background(volume.fs, &more));
    return close_volume(&volume);
}

static void send_contents(struct flash *flash)
{
    const struct flash_geometry *geometry = &flash->geometry;
    for (uint32_t page = 0; page < geometry->blocks * geometry->pages_per_block; page++) {
        flash->ops->read(flash,
                         &(struct flash_read){.page = page, .length = geometry->page_size, .data = chunk}, 1);
        board_write(3, chunk, geometry->page_size);
    }
}

int main(void)
{
    board_print("bytes of      FTL heap peak heap     stack\n");
    for (size_t i = 0; i < COUNT_OF(chips); i++) {
        struct flash *flash = chip_insert(&chips[i]);
        size_t ftl_heap = 0;
        board_reset_usage();
        enum status status = exercise(flash, &ftl_heap);
        struct board_usage usage = board_usage();
        board_print(chips[i].name);
        if (status != STATUS_OK || usage.heap != 0) {
            board_print(": ");
            board_print(status == STATUS_OK ? "memory was not released" : status_text(status));
            board_print("\n");
            return 1;
        }
        board_print_number(ftl_heap);
        board_print_number(usage.heap_peak);
        board_print_number(usage.stack_peak);
        board_print("\n");
        if (i == 0)
            send_contents(flash);
    }
    return 0;
}
