/* Puts a volume through its hardest moments in the least memory, and prints the bytes of memory and of stack
 * that were used, the records in /log, and the memory that the library asked for. A blank chip is formatted
 * and filled. One that holds a factory image is booted and written. Either way the power is cut at the end,
 * and /log is left for a PC to read. */
#include <string.h>

#include "tests/port/firmware/board.h"

enum { FILES_MOST = 3000, CHUNK = 4096, RECORD = 8, CUTS = 12 };

static struct chipfs_config *config;
static struct chipfs_volume *volume;
static uint8_t chunk[CHUNK], read_back[CHUNK];
static uint32_t records;

/* Also what the file holds, from its digits on. */
static const char *path_of(uint32_t number)
{
    static char path[] = "/files/0000000\n";
    for (size_t i = sizeof path - 3; path[i] != '/'; i--, number /= 10)
        path[i] = (char)('0' + number % 10);
    return path;
}

static const char *record_of(uint32_t number)
{
    return path_of(number) + sizeof "/files";
}

static struct chipfs_file *must_open(const char *path, uint32_t flags)
{
    struct chipfs_file *file;
    EXPECT(chipfs_open(volume, path, flags, &file), 0);
    return file;
}

static const uint8_t *chunk_of(uint32_t number)
{
    for (uint32_t i = 0; i < CHUNK; i++)
        chunk[i] = (uint8_t)(i * 31 + i / 256 + number);
    return chunk;
}

static uint32_t make_files(void)
{
    struct chipfs_statfs space;
    EXPECT(chipfs_statfs(volume, &space), 0);
    uint32_t count = space.free_bytes / 128 < FILES_MOST ? (uint32_t)(space.free_bytes / 128) : FILES_MOST;
    EXPECT(chipfs_mkdir(volume, "/files"), 0);
    for (uint32_t i = 0; i < count; i++) {
        struct chipfs_file *file = must_open(path_of(i), CHIPFS_O_WRITE | CHIPFS_O_CREATE);
        EXPECT(chipfs_write(file, record_of(i), RECORD), RECORD);
        EXPECT(chipfs_close(file), 0);
    }
    return count;
}

/* Returns the chunks that stay, once a little room is made again. */
static uint32_t fill_up(void)
{
    struct chipfs_file *file = must_open("/large", CHIPFS_O_WRITE | CHIPFS_O_CREATE);
    uint32_t chunks = 0;
    ptrdiff_t written;
    while ((written = chipfs_write(file, chunk_of(chunks), CHUNK)) > 0)
        chunks += written == CHUNK;
    EXPECT(written, CHIPFS_ERR_NO_SPACE);
    chunks -= 3;
    EXPECT(chipfs_truncate(file, (uint64_t)chunks * CHUNK), 0);
    EXPECT(chipfs_close(file), 0);
    return chunks;
}

static void expect_chunks(uint32_t chunks, uint32_t step)
{
    struct chipfs_file *file = must_open("/large", CHIPFS_O_READ);
    for (uint32_t i = 0; i < chunks; i += step) {
        EXPECT(chipfs_seek(file, (int64_t)i * CHUNK, CHIPFS_SEEK_SET), (int64_t)i * CHUNK);
        EXPECT(chipfs_read(file, read_back, CHUNK), CHUNK);
        EXPECT(memcmp(read_back, chunk_of(i), CHUNK), 0);
    }
    EXPECT(chipfs_close(file), 0);
}

static void rename_and_remove(uint32_t files)
{
    for (uint32_t i = 0; i < files; i++) {
        struct chipfs_file *file = must_open(path_of(i), CHIPFS_O_READ);
        EXPECT(chipfs_read(file, read_back, CHUNK), RECORD);
        EXPECT(memcmp(read_back, record_of(i), RECORD), 0);
        EXPECT(chipfs_close(file), 0);
        if (i % 3 == 0)
            EXPECT(chipfs_rename(volume, path_of(i), "/moved"), 0);
        else if (i % 3 == 1)
            EXPECT(chipfs_remove(volume, path_of(i)), 0);
    }
}

/* The volume is dropped as it is, and its memory used again. */
static void restart(void)
{
    chip_power_up();
    EXPECT(chipfs_mount(config, &volume), 0);
}

static void finish_background(void)
{
    while (chipfs_needs_background(volume))
        EXPECT(chipfs_background(volume) >= 0, true);
}

static void log_until_cut(uint32_t operations)
{
    struct chipfs_file *log =
        must_open("/log", CHIPFS_O_WRITE | CHIPFS_O_CREATE | CHIPFS_O_APPEND | CHIPFS_O_SYNC);
    EXPECT(chipfs_fsync(log), 0);
    chip_faults.cut_after = operations;
    ptrdiff_t written;
    while ((written = chipfs_write(log, record_of(records), RECORD)) == RECORD)
        records++;
    EXPECT(written, CHIPFS_ERR_IO);
    restart();
    log = must_open("/log", CHIPFS_O_READ);
    uint32_t found = 0;
    for (; chipfs_read(log, read_back, RECORD) == RECORD; found++)
        EXPECT(memcmp(read_back, record_of(found), RECORD), 0);
    EXPECT(found == records || found == records + 1, true);
    records = found;
    EXPECT(chipfs_close(log), 0);
}

static void survive_faults(uint32_t chunks)
{
    struct chipfs_health health;
    chip_faults.fail_next = true;
    EXPECT(chipfs_mkdir(volume, "/after a failed block"), 0);
    finish_background();
    if (chip_is_nand()) {
        expect_chunks(chunks / 2, chunks / 3);
        chip_faults.unreadable = chip_faults.last_read;
        expect_chunks(chunks / 2, chunks / 3);
        finish_background();
    }
    EXPECT(chipfs_health(volume, &health), 0);
    EXPECT(health.bad_grown, 1);
    EXPECT(health.rebuilt_pages > 0, chip_is_nand());
}

static void fill_and_fail(void)
{
    EXPECT(chipfs_format(config), 0);
    restart();
    uint32_t files = make_files(), chunks = fill_up();
    for (uint32_t cut = 1; cut <= CUTS; cut++)
        log_until_cut(cut * 5);
    rename_and_remove(files);
    survive_faults(chunks);
    EXPECT(chipfs_unmount(volume), 0);
    restart();
    expect_chunks(chunks, chunks / 500 + 1);
}

static int read_nothing(void *context, uint32_t address, void *bytes, size_t length)
{
    (void)context, (void)address, (void)bytes, (void)length;
    return -1;
}

static void expect_macros_to_cover_any_nor(void)
{
    enum { STEP = 64 << 10, SPI_DRIVER = 768 };
    static struct chipfs_nor nor = {.read = read_nothing};
    static const struct chipfs_config own = {
        .struct_size = sizeof own, .flags = CHIPFS_READ_ONLY, .nor = &nor};
    for (nor.size = STEP; nor.size <= 16 << 20; nor.size += STEP) {
        size_t needed, macro = nor.size <= 256 << 10 ? CHIPFS_MEMORY_NOR_256K
                               : nor.size < 6 << 20  ? CHIPFS_MEMORY_NOR_6M
                                                     : CHIPFS_MEMORY_NOR_16M;
        EXPECT(chipfs_memory_needed(&own, &needed), 0);
        EXPECT(needed + SPI_DRIVER <= macro, true);
    }
}

int main(void)
{
    config = board_configure();
    if (!chip_is_nand())
        expect_macros_to_cover_any_nor();
    int error = chipfs_mount(config, &volume);
    if (error == CHIPFS_ERR_UNFORMATTED) {
        fill_and_fail();
    } else {
        struct chipfs_stat log;
        EXPECT(error, 0);
        EXPECT(chipfs_stat(volume, "/log", &log), 0);
        records = (uint32_t)(log.size / RECORD);
    }
    log_until_cut(200);
    log_until_cut(7);
    board_print_number(board_memory_peak());
    board_print(" ");
    board_print_number(board_stack_peak());
    board_print(" ");
    board_print_number(records);
    board_print(" ");
    board_print_number(config->memory_size);
    board_print("\n");
    return 0;
}
