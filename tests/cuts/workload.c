#include "tests/cuts/workload.h"

#include "fs/format/superblock.h"

enum { OPERATIONS_BRIEF = 28, OPERATIONS_ANCHOR = 52, OPERATIONS_LONG = 200, ATTEMPTS = 3000 };

struct seen {
    uint32_t commits, tree_checkpoints;
};

static void observe(void *context, enum ftl_event event, lpn_t first, uint32_t count)
{
    struct seen *seen = context;
    (void)count;
    seen->commits += event == FTL_EVENT_COMMIT;
    seen->tree_checkpoints += event == FTL_EVENT_WRITE && first == SUPERBLOCK_PAGE;
}

/* Each checkpoint of the FTL on NAND adds an anchor. */
static uint32_t count_anchors(const struct subject *subject)
{
    uint32_t count = 0;
    struct block_range range = ftl_info(subject->fixture.ftl).range;
    for (uint32_t block = range.first; block < range.first + range.count; block++)
        if (ftl_block_report(subject->fixture.ftl, block).use == FTL_BLOCK_ANCHOR)
            count += emu_get_block(subject->fixture.emu, block).programmed_pages;
    return count;
}

/* Works on from an unmounted volume, and says whether that would make a good workload. */
static bool try_work(struct workload *workload)
{
    struct subject *subject = &workload->subject;
    struct fixture *fixture = &subject->fixture;
    /* Every unmount writes a checkpoint of the FTL. One in mid-work takes a block's worth of pages to come,
     * and CI has the time for that on one chip. */
    bool wants_anchor =
        !subject_is_nor(subject) && (runs_long() || emu_part(fixture->emu)->kind == EMU_SPI_NAND);
    uint32_t least = runs_long() ? OPERATIONS_LONG : wants_anchor ? OPERATIONS_ANCHOR : OPERATIONS_BRIEF;
    struct emu_stats before = emu_get_stats(fixture->emu);
    uint64_t first = subject_operations(subject);
    struct seen seen = {0};
    fixture->ftl_options.observe = observe;
    fixture->ftl_options.observer_context = &seen;
    expect_ok(subject, fixture_open(fixture));
    fixture->ftl_options.observe = NULL;
    uint64_t cleaned = ftl_counters(fixture->ftl).programs[FTL_CAUSE_CLEANING];
    uint32_t anchors = count_anchors(subject);
    for (workload->steps = 0; subject_operations(subject) - first < least; workload->steps++)
        expect_ok(subject, subject_steps(subject, 1));
    bool has_all = ftl_counters(fixture->ftl).programs[FTL_CAUSE_CLEANING] > cleaned && seen.commits > 2 &&
                   seen.tree_checkpoints > 0 && (!wants_anchor || count_anchors(subject) != anchors);
    expect_ok(subject, subject_unmount(subject));
    struct emu_stats after = emu_get_stats(fixture->emu);
    workload->counts[EMU_PROGRAM] = after.programs - before.programs;
    workload->counts[EMU_ERASE] = after.erases - before.erases;
    return has_all && workload->counts[EMU_ERASE] > 1 && subject_operations(subject) - first <= least * 7 / 4;
}

void workload_prepare(struct workload *workload, struct fixture_config config, uint64_t seed)
{
    struct subject *subject = &workload->subject;
    subject_start(subject, config, 60, seed);
    expect_ok(subject, subject_unmount(subject));
    for (uint32_t attempt = 0; attempt < ATTEMPTS; attempt++) {
        expect_ok(subject, subject_mount(subject));
        workload->start = snapshot_take(subject);
        workload_rewind(workload);
        if (try_work(workload)) {
            print_message("%s: %u calls, %llu programs, %llu erases\n", config.chip.chip, workload->steps,
                          (unsigned long long)workload->counts[EMU_PROGRAM],
                          (unsigned long long)workload->counts[EMU_ERASE]);
            return;
        }
        snapshot_free(&workload->start);
    }
    fail_msg("no short workload on the %s has all that is wanted", config.chip.chip);
}

void workload_finish(struct workload *workload)
{
    snapshot_free(&workload->start);
    subject_finish(&workload->subject);
}

void workload_rewind(struct workload *workload)
{
    snapshot_restore(&workload->start, &workload->subject);
}

enum status workload_run(struct workload *workload)
{
    TRY(fixture_open(&workload->subject.fixture));
    TRY(subject_steps(&workload->subject, workload->steps));
    return subject_unmount(&workload->subject);
}
