#include "backends/emu/model.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "base/util.h"

static const struct emu_timing xt26g01c_timing = {
    .read = {150, 280},
    .raw_read = {120, 140},
    .program = {450, 1400},
    .erase = {4000, 10000},
    .reset = {350, 500},
    .reset_in_program = {350, 500},
    .reset_in_erase = {350, 500},
    .max_mhz = 104,
};

static const struct emu_timing xt26g02c_timing = {
    .read = {125, 200},
    .program = {360, 800},
    .erase = {4000, 10000},
    .reset = {50, 50},
    .reset_in_program = {50, 50},
    .reset_in_erase = {550, 550},
    .max_mhz = 104,
};

static const struct emu_timing xt26q02d_timing = {
    .read = {140, 200},
    .program = {360, 700},
    .erase = {3500, 10000},
    .reset = {50, 50},
    .reset_in_program = {50, 50},
    .reset_in_erase = {550, 550},
    .max_mhz = 108,
};

static const struct emu_timing w25n_timing = {
    .read = {60, 60},
    .raw_read = {25, 25},
    .program = {250, 700},
    .erase = {2000, 10000},
    .reset = {5, 5},
    .reset_in_program = {10, 10},
    .reset_in_erase = {500, 500},
    .max_mhz = 104,
};

static const struct emu_timing xt27g01b_timing = {
    .read = {40, 120},
    .program = {330, 700},
    .erase = {3500, 10000},
    .reset = {5, 5},
    .reset_in_program = {10, 10},
    .reset_in_erase = {500, 500},
};

/* The sheet gives no reset time. */
static const struct emu_timing xt25w02e_timing = {
    .program = {2500, 5000},
    .erase = {110000, 1600000},
    .erase_64k = {800000, 2000000},
    .erase_chip = {3000000, 10000000},
    .write_status = {80000, 400000},
    .reset = {30, 30},
    .reset_in_program = {30, 30},
    .reset_in_erase = {30, 30},
    .max_mhz = 60,
    .slow_mhz = 40,
};

/* One set for the whole family, in values that SFDP can state exactly. */
static const struct emu_timing w25q_timing = {
    .program = {704, 2816},
    .erase = {48000, 384000},
    .erase_32k = {128000, 1024000},
    .erase_64k = {160000, 1280000},
    .erase_chip = {20000000, 160000000},
    .write_status = {10000, 15000},
    .reset = {30, 30},
    .reset_in_program = {30, 30},
    .reset_in_erase = {30, 30},
    .max_mhz = 104,
    .slow_mhz = 50,
};

static const struct emu_spare xtx_c_spare = {.covered = {0, 16}, .parity = {64, 52}, .bare = {116, 12}};
static const struct emu_spare xt26q02d_spare = {.covered = {0, 16}, .parity = {64, 64}};
static const struct emu_spare xt26g04d_spare = {.covered = {0, 16}, .parity = {128, 128}};
static const struct emu_spare w25n_spare = {
    .covered = {4, 4}, .parity = {8, 8}, .parity_repeats = true, .bare = {2, 2}};
static const struct emu_spare xt27g01b_spare = {.covered = {0, 16}};

#define XTX_C_TRAITS (TRAIT_XTX_NAND | TRAIT_ID_COMMAND | TRAIT_READ_IN_ERASE)
#define XTX_D_TRAITS (TRAIT_XTX_NAND | TRAIT_CODED_STATUS | TRAIT_HIGH_SPEED | TRAIT_FACTORY_PAGES)

#define NAND(name_, kind_, blocks_, page, spare_, ecc, cycles)                                               \
    {                                                                                                        \
        .name = (name_), .kind = (kind_), .blocks = (blocks_), .pages_per_block = 64, .page_size = (page),   \
        .spare_size = (spare_), .ecc_bits = (ecc), .endurance = (cycles)                                     \
    }

#define NOR(name_, kib, block_kib)                                                                           \
    {                                                                                                        \
        .name = (name_), .kind = EMU_SPI_NOR, .blocks = (kib) / (block_kib),                                 \
        .pages_per_block = (block_kib)*1024 / NOR_PAGE_SIZE, .page_size = NOR_PAGE_SIZE, .endurance = 100000 \
    }

#define W25Q(name_, kib, block_kib, capacity_id, traits_)                                                    \
    {                                                                                                        \
        .part = NOR(name_, kib, block_kib), .id = {0xef, 0x40, (capacity_id)}, .id_length = 3,               \
        .traits = TRAIT_WINBOND_NOR | (traits_), .timing = &w25q_timing                                      \
    }

static const struct emu_model models[] = {
    {
        .part = NAND("XT26G01C", EMU_SPI_NAND, 1024, 2048, 128, 8, 50000),
        .id = {0x0b, 0x11},
        .id_length = 2,
        .traits = XTX_C_TRAITS | TRAIT_ECC_SWITCH | TRAIT_STATUS_AT_F0,
        .timing = &xt26g01c_timing,
        .spare = &xtx_c_spare,
        .otp_rows = 4,
    },
    {
        .part = NAND("XT26G02C", EMU_SPI_NAND, 2048, 2048, 128, 8, 50000),
        .id = {0x0b, 0x12},
        .id_length = 2,
        .traits = XTX_C_TRAITS,
        .timing = &xt26g02c_timing,
        .spare = &xtx_c_spare,
        .otp_rows = 4,
    },
    {
        .part = NAND("XT26Q02D", EMU_SPI_NAND, 2048, 2048, 128, 8, 50000),
        .id = {0x0b, 0x52},
        .id_length = 2,
        .traits = XTX_D_TRAITS,
        .timing = &xt26q02d_timing,
        .spare = &xt26q02d_spare,
        .otp_rows = 6,
        .drive_strength = 0x40,
        .manufacturer = "XTXTECH",
    },
    {
        .part = NAND("XT27G01B", EMU_PARALLEL_NAND, 1024, 2048, 64, 8, 50000),
        .id = {0x98, 0xf1, 0x80, 0x15, 0xf2},
        .id_length = 5,
        .timing = &xt27g01b_timing,
        .spare = &xt27g01b_spare,
    },
    {
        .part = NOR("XT25W02E", 256, 4),
        .id = {0x0b, 0x60, 0x12},
        .id_length = 3,
        .traits = TRAIT_XTX_NOR,
        .timing = &xt25w02e_timing,
    },
    {
        .part = NAND("W25N01GV", EMU_SPI_NAND, 1024, 2048, 64, 1, 100000),
        .id = {0xef, 0xaa, 0x21},
        .id_length = 3,
        .traits = TRAIT_WINBOND_NAND | TRAIT_ECC_SWITCH | TRAIT_FACTORY_PAGES,
        .timing = &w25n_timing,
        .spare = &w25n_spare,
        .otp_rows = 12,
        .manufacturer = "WINBOND",
    },
    {
        .part = NAND("XT26G04D", EMU_SPI_NAND, 2048, 4096, 256, 8, 50000),
        .id = {0x0b, 0x33},
        .id_length = 2,
        .traits = XTX_D_TRAITS,
        .timing = &xt26q02d_timing,
        .spare = &xt26g04d_spare,
        .otp_rows = 6,
        .drive_strength = 0x40,
        .manufacturer = "XTXTECH",
    },
    W25Q("W25Q40", 512, 4, 0x13, TRAIT_SHORT_SFDP),
    W25Q("W25Q80", 1024, 4, 0x14, 0),
    W25Q("W25Q16", 2048, 64, 0x15, 0),
    W25Q("W25Q32", 4096, 64, 0x16, 0),
    W25Q("W25Q64", 8192, 64, 0x17, 0),
    W25Q("W25Q128", 16384, 64, 0x18, 0),
    W25Q("W25Q256", 32768, 64, 0x19, TRAIT_FOUR_BYTE),
};

const struct emu_model *emu_model_at(uint32_t index)
{
    return index < COUNT_OF(models) ? &models[index] : NULL;
}

enum status emu_model_find(const char *name, const struct emu_model **model, struct error *error)
{
    char known[COUNT_OF(models) * 16] = "";
    if (strcasecmp(name, ANY_SFDP_PART) == 0)
        name = "W25Q256";
    for (size_t i = 0; i < COUNT_OF(models); i++) {
        if (strcasecmp(name, models[i].part.name) == 0) {
            *model = &models[i];
            return STATUS_OK;
        }
    }
    for (size_t i = 0, used = 0; i < COUNT_OF(models); i++, used = strlen(known))
        snprintf(known + used, sizeof known - used, "%s%s", i ? ", " : "", models[i].part.name);
    return FAIL(error, STATUS_INVALID, "unknown chip '%.64s'; the emulator has %s, " ANY_SFDP_PART, name,
                known);
}

uint32_t emu_model_max_blocks(const struct emu_model *model)
{
    const struct emu_part *part = &model->part;
    uint32_t most = part->blocks * EMU_MAX_GROWTH;
    if (part->kind != EMU_SPI_NOR || model->traits & TRAIT_FOUR_BYTE)
        return most;
    return MIN(most, (1U << 24) / (part->pages_per_block * part->page_size));
}

const struct emu_part *emu_part_at(uint32_t index)
{
    return index < COUNT_OF(models) ? &models[index].part : NULL;
}

const struct emu_part *emu_part_named(const char *name)
{
    const struct emu_model *model = NULL;
    return emu_model_find(name, &model, NULL) == STATUS_OK ? &model->part : NULL;
}
