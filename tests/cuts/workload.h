/* A short piece of work that can be run again and again from the same start: mount, some random calls,
 * unmount. It is chosen so that it cleans, erases, syncs, and writes a checkpoint in each layer. */
#ifndef TESTS_CUTS_WORKLOAD_H
#define TESTS_CUTS_WORKLOAD_H

#include "tests/cuts/subject.h"

/* Must not move once made. */
struct workload {
    struct subject subject;
    struct snapshot start;
    uint32_t steps;
    uint64_t counts[2]; /* by enum emu_operation */
};

void workload_prepare(struct workload *workload, struct fixture_config config, uint64_t seed);
void workload_finish(struct workload *workload);
/* Goes back to the start, unmounted, so that a fault can be armed. */
void workload_rewind(struct workload *workload);
enum status workload_run(struct workload *workload);

#endif
