/* A serprog firmware, written from the protocol's text and sharing nothing with `emu serve`. */
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/bytes.h"
#include "base/util.h"
#include "tests/bridges/standin/kernel.h"

enum { ACK = 0x06, NAK = 0x15, FIXED_HZ = 8000000, QUEUE_SIZE = 10, DELAY_SIZE = 5 };
enum { UNNAMED_BUFFER = 16, UNNAMED_MAX_OUT = 4096, MEMORY = 1 << 17 };

static struct {
    struct wires *wires;
    struct firmware firmware;
    pthread_t thread;
    int master, slave;
    char slave_path[64];
    bool driving;
    uint32_t queued_bytes;
    uint64_t queued_us;
    size_t length;
    uint8_t input[MEMORY], answer[MEMORY];
} model;

static bool offers(uint32_t command)
{
    const struct firmware *firmware = &model.firmware;
    switch (command) {
    case 0x04:
        return firmware->buffer > 0;
    case 0x07:
    case 0x0b:
    case 0x0e:
    case 0x0f:
        return firmware->delays;
    case 0x08:
        return firmware->max_out > 0;
    case 0x11:
        return firmware->max_in > 0;
    case 0x14:
        return firmware->top_hz > 0;
    default:
        return command <= 0x02 || command == 0x05 || command == 0x10 || command == 0x12 || command == 0x13 ||
               command == 0x15;
    }
}

static size_t command_length(const uint8_t *command, size_t available)
{
    if (!offers(command[0]))
        return 1;
    if (command[0] == 0x13)
        return available < 7 ? 7 : 7 + load_le(command + 1, 3);
    return command[0] == 0x0e || command[0] == 0x14 ? 5 : command[0] == 0x12 || command[0] == 0x15 ? 2 : 1;
}

/* These return the length of the answer, whose first byte is ACK already. */

static size_t answer_number(uint32_t value, size_t width)
{
    store_le(model.answer + 1, width, value);
    return 1 + width;
}

static size_t answer_frame(const uint8_t *command)
{
    size_t out = load_le(command + 1, 3), in = load_le(command + 4, 3);
    if (out > (model.firmware.max_out ? model.firmware.max_out : UNNAMED_MAX_OUT) ||
        in > (model.firmware.max_in ? model.firmware.max_in : MEMORY - 1)) {
        wires_complain(model.wires, "a serprog frame is longer than the firmware takes");
        model.answer[0] = NAK;
        return 1;
    }
    memset(model.answer + 1, 0xff, in);
    if (model.driving)
        wires_frame(model.wires, command + 7, out, model.answer + 1, in);
    return 1 + in;
}

static size_t answer_queue(const uint8_t *command)
{
    if (command[0] == 0x0f)
        emu_advance(model.wires->emu, model.queued_us * 1000);
    model.queued_us = command[0] == 0x0e ? model.queued_us + load_le(command + 1, 4) : 0;
    model.queued_bytes = command[0] == 0x0e ? model.queued_bytes + DELAY_SIZE : 0;
    if (model.queued_bytes > QUEUE_SIZE)
        wires_complain(model.wires, "the serprog operation buffer overflowed");
    return 1;
}

static size_t answer_clock(uint32_t wanted)
{
    uint32_t hertz = model.firmware.top_hz;
    while (hertz > wanted && hertz > model.firmware.top_hz / 128)
        hertz /= 2;
    wires_set_clock(model.wires, hertz);
    return answer_number(hertz, 4);
}

static size_t answer_offered(const uint8_t *command)
{
    switch (command[0]) {
    case 0x01:
        return answer_number(model.firmware.version, 2);
    case 0x02:
        memset(model.answer + 1, 0, 32);
        for (uint32_t i = 0; i < 256; i++)
            model.answer[1 + i / 8] |= offers(i) << i % 8;
        return 33;
    case 0x04:
        return answer_number(model.firmware.buffer, 2);
    case 0x05:
        return answer_number(model.firmware.buses, 1);
    case 0x07:
        return answer_number(QUEUE_SIZE, 2);
    case 0x08:
        return answer_number(model.firmware.max_out, 3);
    case 0x0b:
    case 0x0e:
    case 0x0f:
        return answer_queue(command);
    case 0x10:
        model.answer[0] = NAK;
        return answer_number(ACK, 1);
    case 0x11:
        return answer_number(model.firmware.max_in, 3);
    case 0x13:
        return answer_frame(command);
    case 0x14:
        return answer_clock((uint32_t)load_le(command + 1, 4));
    case 0x15:
        model.driving = command[1] != 0;
        return 1;
    default:
        return 1;
    }
}

static bool send_answer(size_t length)
{
    for (size_t done = 0; done < length;) {
        struct pollfd wait = {.fd = model.master, .events = POLLOUT};
        if (poll(&wait, 1, -1) < 0 || (wait.revents & POLLHUP))
            return false;
        ssize_t written = write(model.master, model.answer + done, length - done);
        done += written > 0 ? (size_t)written : 0;
    }
    return true;
}

static void take_commands(void)
{
    size_t used = 0, buffer = model.firmware.buffer ? model.firmware.buffer : UNNAMED_BUFFER;
    while (used < model.length && !wires_are_down(model.wires)) {
        const uint8_t *command = model.input + used;
        size_t available = model.length - used, length = command_length(command, available);
        if (length > available)
            break;
        /* FF pads a frame that was cut short, and it does not matter if some of it is lost. */
        if (!offers(command[0]) && command[0] != 0xff)
            wires_complain(model.wires, "a serprog command is not in the map");
        if (available > MAX(buffer, length) && command[0] != 0xff && command[length] != 0xff)
            wires_complain(model.wires, "more serprog bytes are unanswered than the buffer holds");
        model.answer[0] = offers(command[0]) ? ACK : NAK;
        size_t answer_length = offers(command[0]) ? answer_offered(command) : 1;
        if (wires_take_glitch(model.wires))
            model.answer[0] ^= 0x40;
        used += length;
        if (!wires_are_down(model.wires) && !send_answer(answer_length))
            break;
    }
    model.length = wires_are_down(model.wires) ? 0 : model.length - used;
    memmove(model.input, model.input + used, model.length);
}

/* Ends once nobody has the terminal open, or at an unplug. */
static void *serve(void *unused)
{
    (void)unused;
    for (bool unplugged = false; !unplugged;) {
        struct pollfd wait = {.fd = model.master, .events = POLLIN};
        if (poll(&wait, 1, -1) < 0 || (wait.revents & POLLHUP))
            break;
        ssize_t length = read(model.master, model.input + model.length, MEMORY - model.length);
        if (length <= 0)
            continue;
        model.length += (size_t)length;
        wires_round_trip(model.wires);
        take_commands();
        unplugged = model.wires->active == FAULT_UNPLUG;
    }
    close(model.master);
    return NULL;
}

void serprog_model_plug(struct wires *wires, struct firmware firmware)
{
    model.wires = wires;
    model.firmware = firmware;
    model.driving = false;
    model.length = model.queued_bytes = model.queued_us = 0;
    wires_set_clock(wires, FIXED_HZ);
    model.master = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    if (model.master < 0 || grantpt(model.master) != 0 || unlockpt(model.master) != 0 ||
        ptsname_r(model.master, model.slave_path, sizeof model.slave_path) != 0)
        abort();
    model.slave = open(model.slave_path, O_RDWR | O_NOCTTY | O_CLOEXEC);
    if (model.slave < 0 || pthread_create(&model.thread, NULL, serve, NULL) != 0)
        abort();
    kernel_node = (struct node){.path = "/dev/tty" NODE_MARK, .backing = model.slave_path, .wires = wires};
}

void serprog_model_remove(void)
{
    if (!model.wires)
        return;
    close(model.slave);
    pthread_join(model.thread, NULL);
    model.wires = NULL;
    kernel_node = (struct node){0};
}
