/* Opening: identifying the chip, checking the link, and what SFDP can say. */
#include <string.h>

#include "base/random.h"
#include "base/util.h"
#include "tests/backends/drivers/rig.h"

static const char *const parts[] = {"XT26G01C", "XT27G01B", "XT25W02E", "W25Q80"};

static void expect_refusal(struct rig *rig, struct device_options options, const char *words)
{
    assert_status(rig_attach_wired(rig, options), STATUS_DEVICE);
    if (!strstr(rig->error.text, words))
        fail_msg("no '%s' in: %s", words, rig->error.text);
    assert_int_equal(emu_get_stats(rig->emu).programs + emu_get_stats(rig->emu).erases, 0);
    assert_string_equal(rig->notice.text, "");
    rig_finish(rig);
}

static void stuck_lines_are_told_apart(void **state)
{
    (void)state;
    for (size_t i = 0; i < 2 * COUNT_OF(parts); i++) {
        struct rig rig;
        rig_create(&rig, (struct emu_config){.chip = parts[i / 2]});
        wire_break(&rig.wire, i % 2 ? WIRE_OPEN : WIRE_READS_00, 0, 0);
        expect_refusal(&rig, (struct device_options){0},
                       i % 2 ? "stuck at FF (id ff ff ff" : "stuck at 00 (id 00 00 00");
    }
}

static void change_maker(const struct spi_frame *frame, const void *context)
{
    (void)context;
    for (uint32_t i = 0; frame->head[0] == 0x9f && i < frame->in_length; i++)
        frame->in[i] = frame->in[i] == 0x0b ? 0xe5 : frame->in[i];
}

static void an_unknown_id_is_shown(void **state)
{
    (void)state;
    struct rig rig;
    rig_create(&rig, (struct emu_config){.chip = "XT26G01C"});
    rig.wire.edit = change_maker;
    expect_refusal(&rig, (struct device_options){0}, "unknown chip id e5 11;");
    rig_create(&rig, (struct emu_config){.chip = "XT25W02E"});
    rig.wire.edit = change_maker;
    expect_refusal(&rig, (struct device_options){0}, "unknown chip id e5 60 12");
    rig_create(&rig, (struct emu_config){.chip = "XT26G01C"});
    expect_refusal(&rig, (struct device_options){.chip = "XT26G02C"}, "is XT26G01C, not XT26G02C");
}

static void the_clock_steps_down_unless_it_was_chosen(void **state)
{
    (void)state;
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        struct rig rig;
        rig_create(&rig, (struct emu_config){.chip = parts[i]});
        assert_ok(rig_attach_wired(&rig, (struct device_options){0}));
        assert_string_equal(rig.notice.text, "");
        rig_detach(&rig);

        rig.wire.clean_hz = 12000000;
        assert_ok(rig_attach_wired(&rig, (struct device_options){0}));
        assert_non_null(strstr(rig.notice.text, rig.device->spi ? "at 30 MHz; using 10 MHz" : "slower"));
        rig_finish(&rig);

        rig_create(&rig, (struct emu_config){.chip = parts[i]});
        rig.wire.clean_hz = 12000000;
        expect_refusal(&rig, (struct device_options){.keep_clock = true}, "check");
    }
}

static void a_chip_that_is_still_erasing_is_waited_for(void **state)
{
    (void)state;
    struct rig rig;
    rig_create(&rig, (struct emu_config){.chip = "XT25W02E"});
    const struct spi_frame erase[] = {{.head = {0x06}, .head_length = 1}, {.head = {0xd8}, .head_length = 4}};
    assert_ok(rig.wire.spi.ops->run(&rig.wire.spi, erase, 2));
    assert_ok(rig_attach_wired(&rig, (struct device_options){0}));
    assert_string_equal(rig.notice.text, "");
    /* The one id read, which could not know that it came too early. */
    assert_int_equal(emu_get_stats(rig.emu).violations, 1);
    assert_ok(emu_reset_stats(rig.emu, NULL));
    rig_finish(&rig);
}

static uint32_t identity_of(const char *part, uint64_t seed)
{
    struct rig rig;
    rig_create(&rig, (struct emu_config){.chip = part, .seed = seed});
    rig_attach(&rig, (struct device_options){0});
    uint32_t identity = rig.flash->identity;
    assert_int_equal(identity != 0, rig.device->chip->unique_id != CHIP_NO_UNIQUE_ID);
    rig_finish(&rig);
    return identity;
}

static void identities_tell_chips_apart(void **state)
{
    (void)state;
    for (const char *const *part = rig_parts; *part; part++) {
        uint32_t identity = identity_of(*part, 1);
        assert_int_equal(identity, identity_of(*part, 1));
        assert_true(identity == 0 || identity != identity_of(*part, 2));
    }
}

/* SFDP. */

struct patch {
    uint32_t address;
    uint8_t value;
};

static void patch_sfdp(const struct spi_frame *frame, const void *context)
{
    const struct patch *patch = context;
    uint32_t address = (uint32_t)(frame->head[1] << 16 | frame->head[2] << 8 | frame->head[3]);
    if (frame->head[0] == 0x5a && patch->address - address < frame->in_length)
        frame->in[patch->address - address] = patch->value;
}

static void any_sfdp_gives_a_sound_chip_or_a_refusal(void **state)
{
    (void)state;
    uint64_t seed = test_seed(1);
    uint32_t refusals = 0;
    struct rig rig;
    struct patch patch;
    rig_create(&rig, (struct emu_config){.chip = "W25Q256"});
    rig.wire.edit = patch_sfdp;
    rig.wire.context = &patch;
    for (uint32_t round = 0; round < 4 * 256; round++) {
        patch = (struct patch){.address = round / 4,
                               .value = round % 4 < 2 ? round % 4 * 0xff : random_next(&seed)};
        enum status status = device_attach_spi(&rig.wire.spi, &(struct device_options){.keep_clock = true},
                                               &rig.device, &rig.error);
        if (status != STATUS_OK) {
            assert_status(status, STATUS_DEVICE);
            refusals++;
            continue;
        }
        const struct flash_geometry *geometry = &rig.device->flash->geometry;
        /* The largest NOR that the driver takes has 256 MiB, and a changed density may say so. */
        assert_in_range((uint64_t)geometry->blocks * flash_block_size(geometry), 64 << 10, 256 << 20);
        rig_detach(&rig);
    }
    assert_true(refusals > 0);
    rig_finish(&rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(stuck_lines_are_told_apart),
        cmocka_unit_test(an_unknown_id_is_shown),
        cmocka_unit_test(the_clock_steps_down_unless_it_was_chosen),
        cmocka_unit_test(a_chip_that_is_still_erasing_is_waited_for),
        cmocka_unit_test(identities_tell_chips_apart),
        cmocka_unit_test(any_sfdp_gives_a_sound_chip_or_a_refusal),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
