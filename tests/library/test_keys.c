/* Encrypted volumes, through the public calls. */
#include <string.h>

#include "base/util.h"
#include "tests/library/board.h"

/* As a PC would: on the heap, with its own cipher. */
static struct chipfs_config on_a_pc(const struct board *board)
{
    struct chipfs_config config = board->config;
    config.memory = NULL;
    config.cipher = NULL;
    return config;
}

static void unmount(struct board *board)
{
    expect(chipfs_unmount(board->volume), 0);
    board->volume = NULL;
}

static void a_board_and_a_pc_read_each_other(void **state)
{
    (void)state;
    static const char *const chips[] = {"XT26G01C", "XT25W02E", "W25Q128"};
    for (size_t i = 0; i < COUNT_OF(chips); i++) {
        struct board board;
        struct chipfs_statfs space;
        plug_in(&board, chips[i], 32);
        give_key(&board);
        format_and_mount(&board);
        put(&board, "board", "from the board");
        unmount(&board);
        struct chipfs_config pc = on_a_pc(&board);
        expect(chipfs_mount(&pc, &board.volume), 0);
        expect_text(&board, "board", "from the board");
        put(&board, "pc", "from the PC");
        unmount(&board);
        lose_power(&board);
        expect_text(&board, "pc", "from the PC");
        expect(chipfs_statfs(board.volume, &space), 0);
        assert_true(space.encrypted);
        finish(&board);
    }
}

static int fail_to_decrypt(void *context, const struct chipfs_message *message)
{
    (void)context, (void)message;
    return 1;
}

static void a_mount_names_what_is_wrong(void **state)
{
    (void)state;
    struct board board;
    plug_in(&board, "XT25W02E", 0);
    struct chipfs_config plain = on_a_pc(&board);
    give_key(&board);
    expect(chipfs_format(&plain), 0);
    expect(chipfs_mount(&board.config, &board.volume), CHIPFS_ERR_KEY);
    expect(chipfs_format(&board.config), 0);
    expect(chipfs_mount(&plain, &board.volume), CHIPFS_ERR_ENCRYPTED);

    struct chipfs_config other = board.config;
    other.key = (const uint8_t[CHIPFS_KEY_SIZE]){4};
    expect(chipfs_mount(&other, &board.volume), CHIPFS_ERR_KEY);
    struct chipfs_cipher cipher = {.decrypt = board.config.cipher->decrypt,
                                   .algorithm = CHIPFS_CIPHER_PRIVATE};
    other = board.config;
    other.cipher = &cipher;
    expect(chipfs_mount(&other, &board.volume), CHIPFS_ERR_INVALID);
    other.flags = CHIPFS_READ_ONLY;
    expect(chipfs_mount(&other, &board.volume), CHIPFS_ERR_UNSUPPORTED);
    cipher =
        (struct chipfs_cipher){.decrypt = fail_to_decrypt, .algorithm = CHIPFS_CIPHER_XCHACHA20_POLY1305};
    expect(chipfs_mount(&other, &board.volume), CHIPFS_ERR_IO);
    cipher.decrypt = board.config.cipher->decrypt;
    expect(chipfs_mount(&other, &board.volume), 0);
    finish(&board);
}

static void a_format_with_half_a_key_erases_nothing(void **state)
{
    (void)state;
    struct board board;
    start(&board, "XT25W02E", 0);
    put(&board, "a", "kept");
    unmount(&board);
    struct chipfs_config plain = on_a_pc(&board);
    give_key(&board);
    struct chipfs_config wrong[] = {board.config, board.config, board.config, on_a_pc(&board), plain};
    wrong[0].key = NULL;
    wrong[1].key_size--;
    wrong[2].flags = CHIPFS_PASSPHRASE;
    wrong[3].key_size--;
    wrong[4].flags = CHIPFS_PASSPHRASE;
    for (size_t i = 0; i < COUNT_OF(wrong); i++)
        expect(chipfs_format(&wrong[i]), CHIPFS_ERR_INVALID);
    expect(chipfs_mount(&plain, &board.volume), 0);
    expect_text(&board, "a", "kept");
    finish(&board);
}

static void a_passphrase_is_for_a_pc(void **state)
{
    (void)state;
    struct board board;
    plug_in(&board, "XT25W02E", 0);
    give_key(&board);
    struct chipfs_config pc = on_a_pc(&board);
    pc.key = "open sesame";
    pc.key_size = strlen(pc.key);
    pc.flags = CHIPFS_PASSPHRASE;
    expect(chipfs_format(&pc), 0);
    expect(chipfs_mount(&board.config, &board.volume), CHIPFS_ERR_UNSUPPORTED);
    assert_non_null(strstr(board.logged, "passphrase"));
    pc.flags = 0;
    expect(chipfs_mount(&pc, &board.volume), 0);
    finish(&board);
}

/* Firmware formats when it is told that there is no volume. Any other error would be for good. */
static void a_first_format_that_is_cut_can_be_made_again(void **state)
{
    (void)state;
    static const char *const chips[] = {"XT25W02E", "XT26G01C"};
    for (size_t i = 0; i < COUNT_OF(chips); i++) {
        bool was_cut = true;
        for (uint32_t cut = 1; was_cut; cut++) {
            struct board board;
            plug_in(&board, chips[i], 24);
            give_key(&board);
            emu_cut_power(board.emu, cut, EMU_TEAR_SEEDED, cut);
            was_cut = chipfs_format(&board.config) != 0;
            emu_cut_power(board.emu, 0, EMU_TEAR_SEEDED, 0);
            emu_power_cycle(board.emu);
            int error = chipfs_mount(&board.config, &board.volume);
            if (error && error != CHIPFS_ERR_UNFORMATTED)
                fail_msg("%s, cut %u: %s: %s", chips[i], cut, chipfs_strerror(error), board.logged);
            if (error)
                format_and_mount(&board);
            put(&board, "a", "works");
            finish(&board);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_board_and_a_pc_read_each_other),
        cmocka_unit_test(a_mount_names_what_is_wrong),
        cmocka_unit_test(a_format_with_half_a_key_erases_nothing),
        cmocka_unit_test(a_passphrase_is_for_a_pc),
        cmocka_unit_test(a_first_format_that_is_cut_can_be_made_again),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
