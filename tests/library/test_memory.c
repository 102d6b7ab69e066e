/* After a mount nothing fails for lack of memory: a full volume, with thousands of files, in exactly what
 * chipfs_memory_needed gives. */
#include <stdio.h>
#include <string.h>

#include "base/util.h"
#include "tests/library/board.h"

enum { FILES_MOST = 3000, BYTES_PER_FILE = 128, CHUNK = 4096 };

static const char *path_of(uint32_t number)
{
    static char path[32];
    snprintf(path, sizeof path, "/files/%07u", number);
    return path;
}

static void fill_up(const struct board *board)
{
    uint8_t chunk[CHUNK];
    memset(chunk, 'x', sizeof chunk);
    struct chipfs_file *file = open_file(board, "/large", NEW_FILE);
    ptrdiff_t written;
    uint64_t size = 0;
    while ((written = chipfs_write(file, chunk, sizeof chunk)) > 0)
        size += (uint64_t)written;
    expect(written, CHIPFS_ERR_NO_SPACE);
    expect(chipfs_truncate(file, size - (uint64_t)3 * CHUNK), 0);
    expect(chipfs_close(file), 0);
}

/* Each sync leaves a short page of the intent log. The cache then holds many, whose slots crowd its heap. */
static void log_and_cut(struct board *board, uint32_t records)
{
    struct chipfs_file *log = open_file(board, "/log", NEW_FILE | CHIPFS_O_APPEND | CHIPFS_O_SYNC);
    for (uint32_t i = 0; i < records; i++)
        expect(chipfs_write(log, "record\n", 7), 7);
    lose_power(board);
    expect_text(board, path_of(records), path_of(records) + sizeof "/files");
}

static void fill_and_empty(struct board *board)
{
    struct chipfs_statfs space;
    format_and_mount(board);
    expect(chipfs_statfs(board->volume, &space), 0);
    uint32_t files = (uint32_t)MIN(space.free_bytes / BYTES_PER_FILE, FILES_MOST);
    expect(chipfs_mkdir(board->volume, "/files"), 0);
    for (uint32_t i = 0; i < files; i++)
        put(board, path_of(i), path_of(i) + sizeof "/files");
    fill_up(board);
    for (uint32_t records = 5; records <= 60; records += 5)
        log_and_cut(board, records);
    for (uint32_t i = 0; i < files; i++) {
        expect_text(board, path_of(i), path_of(i) + sizeof "/files");
        if (i % 3 == 0)
            expect(chipfs_rename(board->volume, path_of(i), "/moved"), 0);
        else if (i % 3 == 1)
            expect(chipfs_remove(board->volume, path_of(i)), 0);
    }
    finish(board);
}

static void holds_for_a_small_nor(void **state)
{
    (void)state;
    struct board board;
    plug_in(&board, "XT25W02E", 0);
    fill_and_empty(&board);
}

static void holds_for_a_large_nor(void **state)
{
    (void)state;
    struct board board;
    plug_in(&board, "W25Q128", 24);
    fill_and_empty(&board);
}

static void holds_with_a_key(void **state)
{
    (void)state;
    struct board board;
    plug_in(&board, "XT26G01C", 24);
    give_key(&board);
    fill_and_empty(&board);
}

/* The mount is not told what the format was. */
static void holds_with_redundancy(void **state)
{
    (void)state;
    static const char *const chips[] = {"XT25W02E", "W25Q128", "XT26G01C"};
    for (size_t i = 0; i < COUNT_OF(chips); i++) {
        struct board board;
        struct chipfs_statfs space;
        plug_in(&board, chips[i], i ? 128 : 0);
        size_t plain = board.config.memory_size;
        board.config.flags = CHIPFS_REDUNDANT;
        fit_memory(&board);
        format_and_mount(&board);
        put(&board, "a", "kept");
        expect(chipfs_unmount(board.volume), 0);
        board.config.flags = 0;
        struct chipfs_config small = board.config;
        small.memory_size = plain;
        expect(chipfs_mount(&small, &board.volume), CHIPFS_ERR_NO_MEMORY);
        lose_power(&board);
        expect_text(&board, "a", "kept");
        put(&board, "b", "written");
        expect(chipfs_statfs(board.volume, &space), 0);
        assert_true(space.redundant);
        finish(&board);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(holds_for_a_small_nor),
        cmocka_unit_test(holds_for_a_large_nor),
        cmocka_unit_test(holds_with_a_key),
        cmocka_unit_test(holds_with_redundancy),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
