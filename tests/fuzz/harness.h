/* What the fuzz targets share. An input's first byte picks a sound volume, and the rest is a list of edits to
 * it: so every input gets deep into the parsers, and a short one reproduces a fault. */
#ifndef TESTS_FUZZ_HARNESS_H
#define TESTS_FUZZ_HARNESS_H

#include "tests/fsck/sample.h"
#include "tests/fuzz/ram_flash.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

struct edit {
    uint32_t page, offset; /* of 16 bits, for the target to bring into range */
    uint32_t action;       /* 0 to 15. From EDIT_OWN_ACTIONS up, the target gives it its meaning */
    uint32_t length;       /* 1 to 8 */
    const uint8_t *bytes;
};

enum { EDIT_OWN_ACTIONS = 12 };

/* False at the end of the input. */
bool next_edit(struct reader *input, struct edit *edit);
/* Overwrites, flips, adds to or shifts some of the bytes. */
void apply_edit(const struct edit *edit, uint8_t *bytes, size_t size);

/* Volume `number` is on a chip of kind number / 2. An odd one was cut, so that it has a log, an orphan and
 * open blocks. */
enum { BASE_VOLUMES = 2 * RAM_KINDS };
struct rig rig_on_ram(struct ram_flash *ram);
void make_base_volume(struct rig *rig, struct ram_flash *ram, uint32_t number);

/* Mounts if that works, reads all and changes much. Any status will do. */
void exercise_mount(struct rig *rig);
/* Salvages into a scratch folder, beside which nothing may appear. */
void exercise_salvage(struct rig *rig);
/* Reads the wear report in each form, if the FTL opens. */
void exercise_wear(struct rig *rig);

#endif
