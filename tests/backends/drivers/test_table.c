/* The chip table agrees with itself, and with the emulator, which was written apart from it. */
#include <string.h>

#include "backends/catalog/check.h"
#include "backends/catalog/search.h"
#include "backends/drivers/nand.h"
#include "tests/backends/drivers/rig.h"

static void check_nand_row(const struct chip *chip)
{
    uint8_t tag[FLASH_TAG_SIZE];
    struct nand_piece pieces[FLASH_TAG_SIZE];
    assert_in_range(chip->page_size, 512, CHIP_PAGE_MAX);
    assert_in_range(chip->spare_size, 2 + FLASH_TAG_SIZE, CHIP_SPARE_MAX);
    assert_in_range(chip->mark_pages, 1, chip->pages_per_block);
    assert_in_range(chip->max_bad_blocks, 1, chip->blocks / 10);
    assert_in_range(chip->read.typical_us, 1, chip->read.max_us);
    if (chip->tag.run == 0)
        return;
    assert_int_equal(chip->spare_size % chip->kept.stride, 0);

    uint32_t count = nand_read_pieces(chip, &(struct flash_read){.tag = tag}, pieces), free_from = 2;
    assert_in_range(count, 1, NAND_PIECES_MAX - 2);
    for (uint32_t i = 0; i < count; i++) {
        uint32_t at = pieces[i].column - chip->page_size;
        assert_in_range(at, free_from, chip->spare_size - pieces[i].length);
        assert_in_range(at % chip->kept.stride, chip->kept.offset,
                        chip->kept.offset + chip->kept.run - pieces[i].length);
        free_from = at + pieces[i].length;
    }
}

/* On a part with ECC some status says that the page is lost. None claims more flips than it corrects. */
static void check_ecc_statuses(const struct chip *chip)
{
    bool can_be_lost = false;
    for (uint32_t status = 0; status <= UINT8_MAX; status++) {
        uint32_t flips = chip_ecc_flips(chip->ecc, chip->ecc_bits, (uint8_t)status, UINT8_MAX);
        assert_true(flips <= chip->ecc_bits || flips == CHIP_ECC_LOST);
        can_be_lost |= flips == CHIP_ECC_LOST;
    }
    assert_int_equal(can_be_lost, chip->ecc != &chip_ecc_none);
    assert_int_equal(chip_ecc_flips(chip->ecc, chip->ecc_bits, 0, 0), 0);
}

static void check_spi_nand_row(const struct chip *chip)
{
    check_ecc_statuses(chip);
    assert_true(chip->ecc->counts_to == 0 || chip->ecc->counts_to >= chip->ecc_bits);
    assert_true(chip->basis == CHIP_FROM_DATASHEET || chip->sources != 0);
    if (chip->otp_pages > 0 && (chip->has_parameter_page || chip->unique_id >= CHIP_UNIQUE_ID_OTP))
        assert_true(chip->otp_first_row >= 2);
}

static void check_nor_row(const struct chip *chip)
{
    uint32_t block_size = chip->pages_per_block * chip->page_size, size = chip->blocks * block_size;
    assert_int_equal(chip->id_length, 3);
    assert_int_equal(block_size, size > 1U << 20 ? 65536 : 4096);
    assert_int_equal(chip->address_bytes, size > 1U << 24 ? 4 : 3);
    assert_true(chip->erase_opcode && chip->read_opcode && chip->program_opcode);
}

static void every_row_is_consistent(void **state)
{
    (void)state;
    for (size_t i = 0; i < chip_count(); i++) {
        const struct chip *chip = chip_at(i), *found;
        assert_ok(chip_find(chip->name, &found, NULL));
        assert_ptr_equal(found, chip);
        assert_non_null(chip->vendor);
        assert_true(chip->endurance > 0 && (chip->max_clock_hz > 0 || chip->kind == CHIP_PARALLEL_NAND));
        assert_int_equal(chip == chip_any_sfdp(), chip->basis == CHIP_FROM_SFDP);
        if (chip == chip_any_sfdp())
            continue;
        struct error error;
        if (chip_check(chip, &error) != STATUS_OK)
            fail_msg("%s: %s", chip->name, error.text);
        found = chip_with_id(chip->kind, chip->id);
        assert_true(found == chip || found == chip_twin(chip));
        assert_in_range(chip->id_length, 2, chip->kind == CHIP_SPI_NOR ? 3 : CHIP_ID_MAX);
        assert_in_range(chip->program.typical_us, 1, chip->program.max_us);
        assert_in_range(chip->erase.typical_us, chip->program.max_us, chip->erase.max_us);
        if (chip->kind == CHIP_SPI_NOR)
            check_nor_row(chip);
        else
            check_nand_row(chip);
        if (chip->kind == CHIP_SPI_NAND)
            check_spi_nand_row(chip);
    }
}

static void the_drivers_see_what_the_emulator_is(void **state)
{
    (void)state;
    for (uint32_t i = 0; emu_part_at(i); i++) {
        const struct emu_part *part = emu_part_at(i);
        struct rig rig;
        rig_create(&rig, (struct emu_config){.chip = part->name, .blocks = part->blocks});
        assert_ok(emu_spi_bus(rig.emu) ? device_attach_spi(&rig.wire.spi, NULL, &rig.device, &rig.error)
                                       : device_attach_nand(&rig.wire.nand, NULL, &rig.device, &rig.error));
        const struct flash_geometry *geometry = &rig.device->flash->geometry;
        if (rig.device->chip->basis <= CHIP_FROM_DRIVERS)
            assert_string_equal(geometry->name, part->name);
        assert_int_equal(geometry->blocks, part->blocks);
        assert_int_equal(geometry->pages_per_block, part->pages_per_block);
        assert_int_equal(geometry->page_size, part->page_size);
        assert_int_equal(geometry->spare_size, part->spare_size);
        assert_int_equal(geometry->ecc_bits, part->ecc_bits);
        assert_int_equal(geometry->endurance, part->endurance);
        rig_finish(&rig);
    }
}

static void names_take_any_case(void **state)
{
    (void)state;
    const struct chip *chip;
    struct error error;
    assert_ok(chip_find("xt26g01c", &chip, &error));
    assert_string_equal(chip->name, "XT26G01C");
    assert_status(chip_find("XT26", &chip, &error), STATUS_INVALID);
    assert_non_null(strstr(error.text, "XT26G01C"));
    assert_ok(chip_find("f50l1g41xa", &chip, &error));
    assert_string_equal(chip->name, "MT29F1G01ABAFD");
    assert_null(chip_named("F50L1G41"));
    assert_null(chip_named(""));
}

static void the_allowance_follows_a_resize(void **state)
{
    (void)state;
    struct chip chip = *chip_at(0);
    assert_status(chip_resize(&chip, CHIP_MIN_BLOCKS - 1, NULL), STATUS_INVALID);
    assert_status(chip_resize(&chip, 1024 * CHIP_MAX_SCALE + 1, NULL), STATUS_INVALID);
    assert_ok(chip_resize(&chip, 64, NULL));
    assert_int_equal(chip_geometry(&chip).max_bad_blocks, 2);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_row_is_consistent),
        cmocka_unit_test(the_drivers_see_what_the_emulator_is),
        cmocka_unit_test(names_take_any_case),
        cmocka_unit_test(the_allowance_follows_a_resize),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
