/* What the fuzz targets share. An input's first byte picks a sound volume, and the rest is a list of edits to
 * it: so every input gets deep into the parsers, and a short one reproduces a fault. */
#ifndef TESTS_FUZZ_HARNESS_H
#define TESTS_FUZZ_HARNESS_H

#include "tests/fsck/sample.h"
#include "tests/fuzz/edit.h"
#include "tests/fuzz/ram_flash.h"

/* Volume `number` is on a chip of kind number / 2, and redundant if that is large. An odd one was cut, so
 * that it has a log, an orphan and open blocks. */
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
