#include "tests/library/board.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/bytes.h"
#include "host/cipher.h"

static int transfer(void *context, const struct chipfs_spi_segment *segments, size_t count)
{
    struct board *board = context;
    emu_spi_select(board->emu);
    for (size_t i = 0; i < count; i++)
        emu_spi_exchange(board->emu, segments[i].out, segments[i].in, segments[i].length);
    emu_spi_deselect(board->emu);
    return 0;
}

static void delay(void *context, uint32_t microseconds)
{
    emu_advance(((struct board *)context)->emu, (uint64_t)microseconds * 1000);
}

static void lock(void *context)
{
    expect(((struct board *)context)->locks++, 0);
}

static void unlock(void *context)
{
    expect(--((struct board *)context)->locks, 0);
}

static void keep_line(void *context, enum chipfs_log_level level, const char *format, va_list arguments)
{
    struct board *board = context;
    if (level == CHIPFS_LOG_ERROR)
        vsnprintf(board->logged, sizeof board->logged, format, arguments);
}

/* The memory is not aligned, and is exactly as much as is asked for, so that ASan sees any byte beyond. */
void fit_memory(struct board *board)
{
    if (board->config.memory)
        free((char *)board->config.memory - 1);
    expect(chipfs_memory_needed(&board->config, &board->config.memory_size), 0);
    char *aligned = malloc(board->config.memory_size + 1);
    board->config.memory = aligned + 1;
}

void plug_in(struct board *board, const char *chip, uint32_t blocks)
{
    struct error error;
    *board = (struct board){.spi = {.transfer = transfer, .delay = delay, .context = board},
                            .config = {.struct_size = sizeof board->config,
                                       .spi = &board->spi,
                                       .block_count = blocks,
                                       .context = board,
                                       .log = keep_line,
                                       .lock = lock,
                                       .unlock = unlock}};
    assert_ok(emu_create(&(struct emu_config){.chip = chip}, &board->emu, &error));
    fit_memory(board);
}

static int draw(void *context, uint8_t *bytes, size_t length)
{
    return (int)host_cipher()->random(context, bytes, length);
}

static struct cipher_inputs inputs_of(const struct chipfs_message *message)
{
    assert_true(bytes_all(message->nonce + CIPHER_NONCE_SIZE, CHIPFS_NONCE_SIZE - CIPHER_NONCE_SIZE, 0));
    return (struct cipher_inputs){message->key, message->nonce, message->associated,
                                  message->associated_length};
}

static int encrypt_message(void *context, const struct chipfs_message *message)
{
    struct cipher_inputs inputs = inputs_of(message);
    return (int)host_cipher()->encrypt(context, &inputs, message->input, message->length, message->output);
}

static int decrypt_message(void *context, const struct chipfs_message *message)
{
    struct cipher_inputs inputs = inputs_of(message);
    enum status status =
        host_cipher()->decrypt(context, &inputs, message->input, message->length, message->output);
    return status == STATUS_OK ? 0 : CHIPFS_ERR_DAMAGED;
}

void give_key(struct board *board)
{
    static const uint8_t key[CHIPFS_KEY_SIZE] = {1, 2, 3};
    static const struct chipfs_cipher cipher = {.random = draw,
                                                .encrypt = encrypt_message,
                                                .decrypt = decrypt_message,
                                                .algorithm = CHIPFS_CIPHER_XCHACHA20_POLY1305};
    if (!host_cipher()) {
        finish(board);
        skip();
        return;
    }
    board->config.key = key;
    board->config.key_size = sizeof key;
    board->config.cipher = &cipher;
    fit_memory(board);
}

void format_and_mount(struct board *board)
{
    expect(chipfs_format(&board->config), 0);
    expect(chipfs_mount(&board->config, &board->volume), 0);
}

void start(struct board *board, const char *chip, uint32_t blocks)
{
    plug_in(board, chip, blocks);
    format_and_mount(board);
}

void lose_power(struct board *board)
{
    emu_power_cycle(board->emu);
    expect(chipfs_mount(&board->config, &board->volume), 0);
}

void finish(struct board *board)
{
    struct emu_violation violation;
    if (board->volume)
        expect(chipfs_unmount(board->volume), 0);
    expect(board->locks, 0);
    if (emu_get_violation(board->emu, 0, &violation))
        fail_msg("violation at page %u: %s", violation.page, violation.text);
    emu_close(board->emu);
    free((char *)board->config.memory - 1);
}

struct chipfs_file *open_file(const struct board *board, const char *path, uint32_t flags)
{
    struct chipfs_file *file;
    expect(chipfs_open(board->volume, path, flags, &file), 0);
    return file;
}

void put(const struct board *board, const char *path, const char *text)
{
    struct chipfs_file *file = open_file(board, path, NEW_FILE | CHIPFS_O_TRUNCATE);
    expect(chipfs_write(file, text, strlen(text)), strlen(text));
    expect(chipfs_close(file), 0);
}

void expect_text(const struct board *board, const char *path, const char *text)
{
    char found[64] = "";
    struct chipfs_file *file = open_file(board, path, CHIPFS_O_READ);
    expect(chipfs_read(file, found, sizeof found - 1), strlen(text));
    assert_string_equal(found, text);
    expect(chipfs_close(file), 0);
}
