/* A fault at each operation of a short workload in turn, on SPI NAND, parallel NAND and NOR. */
#include "base/random.h"
#include "base/util.h"
#include "mkfs/mkfs.h"
#include "tests/cuts/workload.h"

enum { TEARS = EMU_TEAR_COMPLETE - EMU_TEAR_BLANK + 1, REPEAT_PROGRAMS = 2, STEPS_TO_REUSE = 20000 };

static const struct fixture_config volumes[] = {
    {.chip = {.chip = "XT26G01C", .blocks = 16}, .no_compress = true},
    {.chip = {.chip = "XT27G01B", .blocks = 18}, .range = {2, 16}},
    {.chip = {.chip = "XT25W02E", .blocks = 24}},
};

static struct workload workloads[COUNT_OF(volumes)];
static size_t prepared;

static const char *const tear_names[TEARS] = {"blank", "partial", "weak", "complete"};
static const char *const operation_names[] = {[EMU_PROGRAM] = "program", [EMU_ERASE] = "erase"};

static int prepare(void **state)
{
    (void)state;
    uint64_t seed = test_seed(1);
    for (; prepared < COUNT_OF(volumes); prepared++)
        workload_prepare(&workloads[prepared], volumes[prepared], seed * COUNT_OF(volumes) + prepared);
    return 0;
}

static int finish(void **state)
{
    (void)state;
    for (size_t i = 0; i < prepared; i++)
        workload_finish(&workloads[i]);
    return 0;
}

/* A sweep gives the number of cases that it tried. */
static void on_each_chip(uint32_t (*sweep)(struct workload *workload))
{
    for (size_t i = 0; i < COUNT_OF(volumes); i++) {
        uint32_t cases = sweep(&workloads[i]);
        print_message("%s: %u cases\n", volumes[i].chip.chip, cases);
        assert_true(cases > 0);
    }
    describe_case("%s", "");
}

static const char *chip_of(const struct workload *workload)
{
    return workload->subject.fixture.config.chip.chip;
}

static uint32_t operations_of(const struct workload *workload)
{
    return (uint32_t)(workload->counts[EMU_PROGRAM] + workload->counts[EMU_ERASE]);
}

/* Where a case's fault falls. A long run tries each of its `forms` at each place, and CI takes them by turns.
 */
static uint32_t position(uint32_t index, uint32_t forms)
{
    return 1 + (runs_long() ? index / forms : index);
}

static void arm_cut(struct subject *subject, uint32_t after, uint32_t tear)
{
    emu_cut_power(subject->fixture.emu, after, EMU_TEAR_BLANK + tear % TEARS, after * TEARS + tear);
}

static void cut_workload(struct workload *workload, uint32_t after, uint32_t tear)
{
    workload_rewind(workload);
    arm_cut(&workload->subject, after, tear);
    expect_status(&workload->subject, workload_run(workload), STATUS_LINK);
}

/* The repairs that a cut calls for, a little new work on top of them, and an unmount. */
static enum status carry_on(struct subject *subject)
{
    TRY(subject_sync(subject));
    TRY(subject_steps(subject, 2));
    return subject_unmount(subject);
}

static uint32_t sweep_cuts(struct workload *workload)
{
    struct subject *subject = &workload->subject;
    uint32_t cases = operations_of(workload) * TEARS;
    for (uint32_t i = 0; i < cases; i++) {
        describe_case("%s, a %s tear of operation %u", chip_of(workload), tear_names[i % TEARS],
                      1 + i / TEARS);
        cut_workload(workload, 1 + i / TEARS, i % TEARS);
        subject_recover(subject);
        expect_ok(subject, carry_on(subject));
        if (runs_long() || i % 3 == 0)
            subject_recover(subject);
    }
    return cases;
}

static void a_cut_at_every_operation_in_every_way(void **state)
{
    (void)state;
    on_each_chip(sweep_cuts);
}

static uint32_t sweep_one_recovery(struct workload *workload, uint32_t first, uint32_t first_tear)
{
    struct subject *subject = &workload->subject;
    cut_workload(workload, first, first_tear);
    struct snapshot after_cut = snapshot_take(subject);
    uint32_t cases = 0;
    for (bool fired = true; fired; cases += fired) {
        uint32_t after = position(cases, TEARS), tear = (first + cases) % TEARS;
        describe_case("%s, a %s tear of operation %u, then a %s tear of operation %u", chip_of(workload),
                      tear_names[first_tear], first, tear_names[tear], after);
        snapshot_restore(&after_cut, subject);
        arm_cut(subject, after, tear);
        expect_ok(subject, subject_mount(subject));
        enum status status = carry_on(subject);
        fired = !emu_has_power(subject->fixture.emu);
        expect_status(subject, status, fired ? STATUS_LINK : STATUS_OK);
        subject_recover(subject);
    }
    snapshot_free(&after_cut);
    return cases;
}

/* The stride is odd, so that the first tear takes every form. */
static uint32_t sweep_second_cuts(struct workload *workload)
{
    uint32_t cases = 0;
    for (uint32_t first = 1; first <= operations_of(workload); first += runs_long() ? 7 : 17)
        cases += sweep_one_recovery(workload, first, first % TEARS);
    return cases;
}

static void a_second_cut_at_every_operation_of_the_recovery(void **state)
{
    (void)state;
    on_each_chip(sweep_second_cuts);
}

static uint32_t count_failing_blocks(const struct subject *subject)
{
    struct block_range range = ftl_info(subject->fixture.ftl).range;
    uint32_t count = 0;
    for (uint32_t block = range.first; block < range.first + range.count; block++) {
        struct emu_block_info truth = emu_get_block(subject->fixture.emu, block);
        count += truth.fails_program || truth.fails_erase;
    }
    return count;
}

static void fail_one_operation(struct workload *workload, enum emu_operation operation, uint32_t after)
{
    struct subject *subject = &workload->subject;
    describe_case("%s, %s %u fails", chip_of(workload), operation_names[operation], after);
    workload_rewind(workload);
    emu_fail_after(subject->fixture.emu, operation, after);
    expect_ok(subject, workload_run(workload));
    subject_recover(subject);
    enum ftl_block_use reason = operation == EMU_ERASE ? FTL_BLOCK_BAD_ERASE : FTL_BLOCK_BAD_PROGRAM;
    assert_int_equal(count_failing_blocks(subject), 1);
    /* NOR begins by programming its newest page again. It reports no failures, and the page reads back right
     * as it is, so that one cannot be seen. The block must then be retired when it is next written. */
    if (subject_is_nor(subject) && operation == EMU_PROGRAM && after <= REPEAT_PROGRAMS)
        for (uint32_t step = 0; step < STEPS_TO_REUSE && subject_count_blocks(subject, reason) == 0; step++)
            expect_ok(subject, subject_steps(subject, 1));
    assert_int_equal(subject_count_blocks(subject, reason), 1);
    struct ftl_info info = ftl_info(subject->fixture.ftl);
    if (ftl_layout_report(subject->fixture.ftl).allowance > 0)
        assert_int_equal(info.used_pages + info.free_pages, info.pages);
}

static uint32_t sweep_failures(struct workload *workload)
{
    for (enum emu_operation operation = EMU_PROGRAM; operation <= EMU_ERASE; operation++)
        for (uint32_t after = 1; after <= workload->counts[operation]; after++)
            fail_one_operation(workload, operation, after);
    return operations_of(workload);
}

static void a_failure_of_every_program_and_erase_goes_unnoticed(void **state)
{
    (void)state;
    on_each_chip(sweep_failures);
}

/* Two bad blocks are more than so small a volume allows for, so it may wear out. It must then have retired
 * two that really fail, and say that it is worn out. */
static void expect_worn_out(struct subject *subject)
{
    if (!subject->fixture.ftl)
        subject_recover(subject);
    assert_int_equal(count_failing_blocks(subject), 2);
    assert_int_equal(subject_count_blocks(subject, FTL_BLOCK_BAD_PROGRAM), 2);
    assert_true(ftl_layout_report(subject->fixture.ftl).allowance < 2);
    assert_true(ftl_info(subject->fixture.ftl).worn_out);
}

/* While the first failure is being dealt with: by turns a cut, and a second failure. */
static uint32_t sweep_double_faults(struct workload *workload)
{
    struct subject *subject = &workload->subject;
    uint32_t programs = (uint32_t)workload->counts[EMU_PROGRAM], cases = programs * (runs_long() ? 16 : 1);
    for (uint32_t i = 0; i < cases; i++) {
        uint32_t first = 1 + i % programs, turn = first + i / programs, gap = 1 + turn / 2 % 8;
        describe_case("%s, program %u fails, and %s %u later", chip_of(workload), first,
                      turn % 2 ? "a cut comes some" : "another", gap);
        workload_rewind(workload);
        emu_fail_after(subject->fixture.emu, EMU_PROGRAM, first);
        if (turn % 2)
            arm_cut(subject, first + (uint32_t)workload->counts[EMU_ERASE] + gap, first / 2);
        else
            emu_fail_after(subject->fixture.emu, EMU_PROGRAM, first + gap);
        enum status status = workload_run(workload);
        if (status == STATUS_READ_ONLY)
            expect_worn_out(subject);
        else
            expect_status(subject, status, emu_has_power(subject->fixture.emu) ? STATUS_OK : STATUS_LINK);
        subject_recover(subject);
        status = carry_on(subject);
        if (status == STATUS_READ_ONLY)
            expect_worn_out(subject);
        else
            expect_ok(subject, status);
    }
    return cases;
}

static void a_failure_and_then_another_fault(void **state)
{
    (void)state;
    on_each_chip(sweep_double_faults);
}

static enum status work_short_of_memory(struct workload *workload)
{
    struct subject *subject = &workload->subject;
    TRY(fixture_open(&subject->fixture));
    for (uint32_t step = 0; step < workload->steps; step++) {
        enum status status = subject_steps(subject, 1);
        expect_ok(subject, status == STATUS_NO_MEMORY ? STATUS_OK : status);
    }
    return subject_unmount(subject);
}

static uint32_t sweep_allocations(struct workload *workload)
{
    struct subject *subject = &workload->subject;
    struct heap *heap = &subject->fixture.heap;
    uint32_t cases = 0;
    for (bool fired = true; fired; cases += fired) {
        workload_rewind(workload);
        assert_int_equal(heap->used, 0);
        uint32_t after = position(cases, 2);
        *heap = (struct heap){.fail_after = after, .keeps_failing = cases % 2};
        describe_case("%s, allocation %u fails%s", chip_of(workload), after, cases % 2 ? " for good" : "");
        enum status status = work_short_of_memory(workload);
        fired = heap->failed;
        *heap = (struct heap){.used = heap->used};
        expect_ok(subject, fired && status == STATUS_NO_MEMORY ? STATUS_OK : status);
        subject_recover(subject);
    }
    return cases;
}

static void a_failure_of_every_allocation(void **state)
{
    (void)state;
    on_each_chip(sweep_allocations);
}

enum { NEW_UUID = 2 }; /* not the fixture's */

static enum status format_again(struct fixture *fixture)
{
    struct ftl_format_options options = {
        .range = fixture->config.range, .uuid = {NEW_UUID}, .forget_unused = mkfs_forget_unused};
    TRY(ftl_format(fixture->device->flash, &fixture->ftl_env, &options));
    TRY(ftl_open(fixture->device->flash, &fixture->ftl_env, &fixture->ftl_options, &fixture->ftl));
    TRY(fs_format(fixture->ftl, &fixture->env, &(struct fs_format_options){0}));
    struct ftl *ftl = fixture->ftl;
    fixture->ftl = NULL;
    return ftl_close(ftl);
}

/* Whether the old volume is still there; if so it must be whole. */
static bool expect_old_or_empty(struct subject *subject, bool scan)
{
    struct fixture *fixture = &subject->fixture;
    fixture_cut(fixture);
    fixture->ftl_options.rebuild = scan;
    enum status status = fixture_open(fixture);
    fixture->ftl_options.rebuild = false;
    if (status == STATUS_UNFORMATTED)
        return false;
    expect_ok(subject, status);
    bool old = ftl_info(fixture->ftl).uuid[0] != NEW_UUID;
    if (old)
        expect_ok(subject, oracle_match(subject->oracle, fixture->fs));
    else
        assert_int_equal(fs_info(fixture->fs).inodes, 1);
    return old;
}

static uint32_t sweep_format(struct workload *workload)
{
    struct subject *subject = &workload->subject;
    uint32_t cases = 0;
    for (bool fired = true; fired; cases += fired) {
        describe_case("%s, a %s tear of operation %u of mkfs", chip_of(workload), tear_names[cases % TEARS],
                      position(cases, TEARS));
        workload_rewind(workload);
        arm_cut(subject, position(cases, TEARS), cases % TEARS);
        enum status status = format_again(&subject->fixture);
        fired = !emu_has_power(subject->fixture.emu);
        expect_status(subject, status, fired ? STATUS_LINK : STATUS_OK);
        assert_true(!expect_old_or_empty(subject, false) || fired);
        fixture_cut(&subject->fixture);
        expect_ok(subject, format_again(&subject->fixture));
        assert_false(expect_old_or_empty(subject, true));
        fixture_expect_clean(&subject->fixture);
    }
    return cases;
}

static void a_cut_in_mkfs_leaves_all_the_old_files_or_none(void **state)
{
    (void)state;
    on_each_chip(sweep_format);
}

static uint32_t sweep_pages(struct workload *workload)
{
    struct subject *subject = &workload->subject;
    const struct emu_part *part = emu_part(subject->fixture.emu);
    uint32_t cases = 0;
    for (uint32_t page = 0; page < part->blocks * part->pages_per_block; page += runs_long() ? 1 : 17) {
        if (!emu_is_programmed(workload->start.emu, page))
            continue;
        describe_case("%s, page %u is destroyed", chip_of(workload), page);
        workload_rewind(workload);
        emu_destroy(subject->fixture.emu, page);
        expect_ok(subject, workload_run(workload));
        expect_ok(subject, subject_mount(subject));
        cases++;
    }
    return cases;
}

static void any_one_page_of_nand_may_be_destroyed(void **state)
{
    (void)state;
    for (struct workload *workload = workloads; workload < workloads + COUNT_OF(volumes); workload++) {
        if (subject_is_nor(&workload->subject))
            continue;
        uint32_t cases = sweep_pages(workload);
        print_message("%s: %u cases\n", chip_of(workload), cases);
        assert_true(cases > 0);
    }
    describe_case("%s", "");
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(a_cut_at_every_operation_in_every_way, report_case),
        cmocka_unit_test_teardown(a_second_cut_at_every_operation_of_the_recovery, report_case),
        cmocka_unit_test_teardown(a_failure_of_every_program_and_erase_goes_unnoticed, report_case),
        cmocka_unit_test_teardown(a_failure_and_then_another_fault, report_case),
        cmocka_unit_test_teardown(a_failure_of_every_allocation, report_case),
        cmocka_unit_test_teardown(a_cut_in_mkfs_leaves_all_the_old_files_or_none, report_case),
        cmocka_unit_test_teardown(any_one_page_of_nand_may_be_destroyed, report_case),
    };
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return cmocka_run_group_tests(tests, prepare, finish);
}
