/* The public calls, in the least memory, through the SPI drivers on the emulator. */
#include <stdio.h>
#include <string.h>

#include "base/util.h"
#include "tests/library/board.h"

static void keeps_what_was_closed_on_each_kind_of_chip(void **state)
{
    (void)state;
    static const struct {
        const char *name;
        uint32_t blocks;
    } chips[] = {{"XT26G01C", 32}, {"MX35LF1G24AD", 32}, {"XT25W02E", 0}, {"W25Q128", 24}};
    for (size_t i = 0; i < COUNT_OF(chips); i++) {
        struct board board;
        print_message("%s\n", chips[i].name);
        start(&board, chips[i].name, chips[i].blocks);
        expect(chipfs_mkdir(board.volume, "etc/"), 0);
        put(&board, "/etc/old", "first");
        put(&board, "/new", "second");
        expect(chipfs_rename(board.volume, "new", "/etc/old"), 0);
        expect(chipfs_write(open_file(&board, "/etc/old", READ_WRITE), "lost", 4), 4);
        lose_power(&board);
        expect_text(&board, "//etc/./../etc/old", "second");
        expect(chipfs_scrub(board.volume), 0);
        struct chipfs_health health;
        expect(chipfs_health(board.volume, &health), 0);
        assert_true(health.recovered && !health.bad_grown && !health.stopped);
        finish(&board);
    }
}

static void files_follow_their_flags(void **state)
{
    (void)state;
    struct board board;
    struct chipfs_file *file;
    struct chipfs_stat stat;
    char bytes[8];
    start(&board, "XT25W02E", 0);
    expect(chipfs_open(board.volume, "a", CHIPFS_O_READ, &file), CHIPFS_ERR_NOT_FOUND);
    put(&board, "a", "abc");
    expect(chipfs_open(board.volume, "a", NEW_FILE | CHIPFS_O_EXCLUSIVE, &file), CHIPFS_ERR_EXISTS);
    expect(chipfs_open(board.volume, "a", CHIPFS_O_READ | CHIPFS_O_TRUNCATE, &file), CHIPFS_ERR_INVALID);
    expect(chipfs_open(board.volume, "a/", CHIPFS_O_READ, &file), CHIPFS_ERR_NOT_DIRECTORY);
    expect(chipfs_open(board.volume, "/", CHIPFS_O_READ, &file), CHIPFS_ERR_IS_DIRECTORY);
    struct chipfs_file *reader = open_file(&board, "a", CHIPFS_O_READ);
    struct chipfs_file *writer = open_file(&board, "a", CHIPFS_O_WRITE | CHIPFS_O_APPEND);
    expect(chipfs_write(reader, "x", 1), CHIPFS_ERR_ACCESS);
    expect(chipfs_read(writer, bytes, 1), CHIPFS_ERR_ACCESS);
    expect(chipfs_truncate(writer, 5), 0);
    expect(chipfs_write(writer, "z", 1), 1);
    expect(chipfs_remove(board.volume, "a"), 0);
    expect(chipfs_seek(reader, -1, CHIPFS_SEEK_SET), CHIPFS_ERR_INVALID);
    expect(chipfs_seek(reader, -4, CHIPFS_SEEK_END), 2);
    expect(chipfs_read(reader, bytes, sizeof bytes), 4);
    assert_memory_equal(bytes, "c\0\0z", 4);
    expect(chipfs_fstat(reader, &stat), 0);
    assert_true(stat.size == 6 && stat.links == 0 && stat.type == CHIPFS_TYPE_FILE);
    open_file(&board, "b", NEW_FILE);
    open_file(&board, "c", NEW_FILE);
    expect(chipfs_open(board.volume, "d", NEW_FILE, &file), CHIPFS_ERR_TOO_MANY_OPEN);
    expect(chipfs_stat(board.volume, "d", &stat), CHIPFS_ERR_NOT_FOUND);
    finish(&board);
}

static void lists_while_it_removes(void **state)
{
    (void)state;
    enum { FILES = 60 };
    struct board board;
    struct chipfs_dir *dir;
    struct chipfs_entry entry;
    char path[2 * CHIPFS_NAME_MAX];
    start(&board, "XT25W02E", 0);
    expect(chipfs_mkdir(board.volume, "d"), 0);
    for (int i = 0; i < FILES; i++) {
        snprintf(path, sizeof path, "d/%0*d", i % 10 ? 2 : CHIPFS_NAME_MAX, i);
        put(&board, path, "x");
    }
    snprintf(path, sizeof path, "d/%0*d", CHIPFS_NAME_MAX + 1, 0);
    expect(chipfs_mkdir(board.volume, path), CHIPFS_ERR_NAME_TOO_LONG);
    expect(chipfs_rename(board.volume, "d/", "e/"), 0);
    expect(chipfs_remove(board.volume, "e"), CHIPFS_ERR_NOT_EMPTY);
    expect(chipfs_setxattr(board.volume, "e", "user.k", "value", 5), 0);
    expect(chipfs_getxattr(board.volume, "e", "user.k", path, sizeof path), 5);
    expect(chipfs_listxattr(board.volume, "e", NULL, 0), sizeof "user.k");
    expect(chipfs_removexattr(board.volume, "e", "user.k"), 0);
    expect(chipfs_opendir(board.volume, "e", &dir), 0);
    for (int i = 0; i < FILES; i++) {
        expect(chipfs_readdir(dir, &entry), 1);
        expect(entry.stat.size, 1);
        snprintf(path, sizeof path, "e/%s", entry.name);
        expect(chipfs_remove(board.volume, path), 0);
    }
    expect(chipfs_readdir(dir, &entry), 0);
    expect(chipfs_closedir(dir), 0);
    expect(chipfs_remove(board.volume, "e/"), 0);
    finish(&board);
}

static void refuses_by_name(void **state)
{
    (void)state;
    struct board board;
    plug_in(&board, "XT25W02E", 0);
    struct chipfs_config *config = &board.config;
    expect(chipfs_mount(config, &board.volume), CHIPFS_ERR_UNFORMATTED);
    config->memory_size--;
    expect(chipfs_format(config), CHIPFS_ERR_NO_MEMORY);
    assert_non_null(strstr(board.logged, "bytes of memory"));
    config->memory_size++;
    config->flags = CHIPFS_COMPRESS;
    expect(chipfs_format(config), 0);
    expect(chipfs_mount(config, &board.volume), CHIPFS_ERR_COMPRESSED);
    assert_non_null(strstr(board.logged, "compression"));

    struct {
        struct chipfs_config known;
        uint64_t later;
    } grown = {*config, 1};
    grown.known.struct_size = sizeof grown;
    grown.known.memory = NULL;
    expect(chipfs_mount(&grown.known, &board.volume), CHIPFS_ERR_UNSUPPORTED);
    grown.later = 0;
    expect(chipfs_mount(&grown.known, &board.volume), 0);
    finish(&board);
}

enum { NOR_SIZE = 128 * 1024 };

static int read_cells(void *cells, uint32_t address, void *bytes, size_t length)
{
    memcpy(bytes, (uint8_t *)cells + address, length);
    return 0;
}

static int program_cells(void *cells, uint32_t address, const void *bytes, size_t length)
{
    assert_true(address % 256 + length <= 256);
    for (size_t i = 0; i < length; i++)
        ((uint8_t *)cells)[address + i] &= ((const uint8_t *)bytes)[i];
    return 0;
}

static int erase_cells(void *cells, uint32_t address, size_t length)
{
    memset((uint8_t *)cells + address, 0xff, length);
    return 0;
}

static void runs_on_another_drivers_nor(void **state)
{
    (void)state;
    static uint8_t cells[NOR_SIZE];
    struct chipfs_nor nor = {read_cells, program_cells, erase_cells, cells, NOR_SIZE};
    struct board board = {.config = {.struct_size = sizeof board.config, .nor = &nor, .label = "settings"}};
    struct chipfs_statfs space;
    expect(chipfs_format(&board.config), 0);
    expect(chipfs_mount(&board.config, &board.volume), 0);
    put(&board, "a", "kept");
    expect(chipfs_unmount(board.volume), 0);
    board.config.flags = CHIPFS_READ_ONLY;
    expect(chipfs_mount(&board.config, &board.volume), 0);
    expect_text(&board, "a", "kept");
    expect(chipfs_remove(board.volume, "a"), CHIPFS_ERR_READ_ONLY);
    expect(chipfs_statfs(board.volume, &space), 0);
    assert_string_equal(space.label, "settings");
    expect(chipfs_unmount(board.volume), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(keeps_what_was_closed_on_each_kind_of_chip),
        cmocka_unit_test(files_follow_their_flags),
        cmocka_unit_test(lists_while_it_removes),
        cmocka_unit_test(refuses_by_name),
        cmocka_unit_test(runs_on_another_drivers_nor),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
