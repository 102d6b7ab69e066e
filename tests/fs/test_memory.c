/* Memory is bounded, and running out of it loses nothing. */
#include "tests/fs/fixture.h"
#include "tests/fs/oracle.h"

static void expect_no_fault(const struct oracle *oracle)
{
    if (oracle_fault(oracle))
        fail_msg("%s", oracle_fault(oracle));
}

static void fail_allocation(struct fixture *fixture, uint64_t which, bool keeps_failing)
{
    fixture->heap.fail_after = which;
    fixture->heap.keeps_failing = keeps_failing;
    fixture->heap.failed = false;
}

/* Each call is tried with its first allocation failing, then its second, and so on. */
static void sweep_calls(struct fixture *fixture)
{
    uint64_t seed = test_seed(1);
    struct oracle *oracle = oracle_create(fixture->fs, seed, 90);
    for (uint64_t call = 0; call < 400; call++) {
        enum status status = STATUS_NO_MEMORY;
        for (uint64_t which = 1; status == STATUS_NO_MEMORY; which += 1 + which / 16) {
            oracle_reseed(oracle, seed << 32 | call);
            fail_allocation(fixture, which, call % 2);
            status = oracle_step(oracle, fixture->fs);
            expect_no_fault(oracle);
        }
        assert_ok(status);
        if (call % 40 == 0) {
            fail_allocation(fixture, 1, true);
            assert_ok(fs_sync(fixture->fs));
            oracle_synced(oracle);
            fail_allocation(fixture, 0, false);
            assert_ok(oracle_verify(oracle, fixture->fs));
            fixture_cut(fixture);
            assert_ok(fixture_open(fixture));
            assert_ok(oracle_match(oracle, fixture->fs));
        }
    }
    fail_allocation(fixture, 0, false);
    oracle_free(oracle);
}

static void a_call_that_lacks_memory_changes_nothing(void **state)
{
    (void)state;
    on_both_chips(sweep_calls);
}

static void sweep_open(struct fixture *fixture)
{
    struct oracle *oracle = oracle_create(fixture->fs, test_seed(1), 50);
    assert_ok(oracle_steps(oracle, fixture->fs, 150));
    fixture_cut(fixture);
    enum status status = STATUS_NO_MEMORY;
    for (uint64_t which = 1; status == STATUS_NO_MEMORY; which += 1 + which / 32) {
        assert_int_equal(fixture->heap.used, 0);
        fail_allocation(fixture, which, false);
        status = fixture_open(fixture);
    }
    assert_ok(status);
    assert_false(fixture->heap.failed);
    fail_allocation(fixture, 0, false);
    assert_ok(oracle_match(oracle, fixture->fs));
    oracle_free(oracle);
}

static void an_open_that_lacks_memory_leaves_none_behind(void **state)
{
    (void)state;
    on_both_chips(sweep_open);
}

static void stays_near_the_size_of_the_cache(void **state)
{
    (void)state;
    enum { CACHE_BYTES = 96 * 1024, FILES = 6000 };
    struct fixture fixture;
    struct fixture_config config = LARGE_NAND;
    config.cache_bytes = CACHE_BYTES;
    fixture_start(&fixture, config, 1);
    size_t when_empty = fixture.heap.used;
    for (uint32_t i = 0; i < FILES; i++) {
        write_all(&fixture, make(&fixture, FS_ROOT, numbered(i), FS_TYPE_FILE), 0, 200, PATTERN_NOISE);
    }
    for (uint32_t i = 0; i < FILES; i += 3) {
        assert_ok(fs_unlink(fixture.fs, FS_ROOT, numbered(i)));
    }
    assert_in_range(fixture.heap.peak - when_empty, CACHE_BYTES / 2, 2 * CACHE_BYTES);
    fixture_finish(&fixture);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_call_that_lacks_memory_changes_nothing),
        cmocka_unit_test(an_open_that_lacks_memory_leaves_none_behind),
        cmocka_unit_test(stays_near_the_size_of_the_cache),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
