/* One episode of scripts/soak: cuts in a row on one volume, with other faults mixed in. Everything follows
 * from $CHIPFS_SEED. Without it, each of the five chips has a short episode of each mix. $CHIPFS_HARSH
 * chooses the harsh mix, and $CHIPFS_REDUNDANT redundant volumes, which lose whole blocks. */
#include <assert.h>
#include <stdlib.h>

#include "base/random.h"
#include "base/util.h"
#include "fsck/fsck.h"
#include "tests/cuts/subject.h"

enum { EPISODE_CUTS = 250, BRIEF_CUTS = 20 };

/* Each is the odds against. */
struct mix {
    uint32_t failure, scan, wearing, mortal;
    uint32_t extra_failures; /* beyond the allowance, on a mortal chip */
};

static const struct mix usual = {.failure = 60, .scan = 30, .wearing = 10, .mortal = 4, .extra_failures = 4};
static const struct mix harsh = {.failure = 10, .scan = 10, .wearing = 2, .mortal = 1, .extra_failures = 24};

static const char *const chips[] = {"XT26G01C", "XT26G02C", "XT26Q02D", "XT27G01B", "XT25W02E"};

struct tally {
    uint32_t cuts, in_recovery, failed_blocks, destroyed_pages, scans, days, deaths;
};

struct episode {
    struct subject subject;
    const struct mix *mix;
    struct tally tally;
    bool mortal;            /* the chip may wear out */
    uint32_t failures_left; /* blocks that may still be made to fail */
    bool scrub_due;         /* the cells have aged since the last whole scrub */
    bool recovering;        /* no sync has returned since the last cut */
};

static uint32_t draw(struct episode *episode, uint32_t bound)
{
    return random_below(&episode->subject.random, bound);
}

static bool one_in(struct episode *episode, uint32_t odds)
{
    return draw(episode, odds) == 0;
}

/* Mostly small, where cleaning never rests and a check is quick; now and then the whole chip. */
static struct fixture_config draw_volume(const char *chip, const struct mix *mix, uint64_t *random)
{
    const struct emu_part *part = emu_part_named(chip);
    struct fixture_config config = {.chip = {.chip = chip}};
    uint32_t size = random_below(random, 100);
    if (part->kind == EMU_SPI_NOR && size < 4) {
        config.chip.chip = "W25Q64"; /* large enough for checkpoints */
        config.range.count = 96;
    } else if (part->kind == EMU_SPI_NOR) {
        config.range.count = size < 50 ? 0 : 14 + random_below(random, 30);
    } else {
        config.chip.blocks = size == 0 ? 0 : size < 4 ? 80 : 24;
        config.range.count = size < 4 ? 0 : size < 20 ? 14 + random_below(random, 8) : 13;
        config.chip.bad_count = size == 0 ? 10 : random_below(random, 4) == 0;
        config.no_parity = random_below(random, 8) == 0;
        config.in_band = random_below(random, 8) == 0;
    }
    if (getenv("CHIPFS_REDUNDANT")) {
        config.redundant = true;
        config.no_parity = false;
        config.range.count = part->kind == EMU_SPI_NOR && size < 4 ? config.range.count : 0;
        config.chip.blocks = part->kind == EMU_SPI_NOR ? 0 : size < 4 ? 80 : FTL_REDUNDANT_NAND_BLOCKS;
        config.chip.bad_count = MIN(config.chip.bad_count, 1U);
    }
    config.range.first = config.range.count ? random_below(random, 4) : 0;
    config.no_compress = random_below(random, 3) > 0;
    config.cache_bytes = random_below(random, 4) == 0;
    config.chip.endurance = random_below(random, mix->wearing) == 0 ? 20 + random_below(random, 40) : 0;
    return config;
}

static void draw_policies(struct episode *episode)
{
    struct ftl_policies *policies = &episode->subject.policies;
    uint32_t count = 0;
    while (ftl_cleaning_policies[count])
        count++;
    policies->cleaning = ftl_cleaning_policies[draw(episode, count)];
    assert(policies->cleaning);
    policies->cleaning_parameter = policies->cleaning->default_parameter;
    policies->placement = one_in(episode, 2) ? policies->placement : NULL;
    policies->wear = (enum ftl_wear)draw(episode, FTL_WEAR_STATIC + 1);
    policies->wear_gap = 2 + draw(episode, 8);
    policies->refresh_reads = 2000 + draw(episode, 20000);
}

static void start_chip(struct episode *episode, const char *chip, uint64_t *random)
{
    struct subject *subject = &episode->subject;
    struct fixture_config config = draw_volume(chip, episode->mix, random);
    uint32_t percent = (uint32_t[]){30, 60, 90, 100}[random_below(random, 4)];
    *episode = (struct episode){.mix = episode->mix, .tally = episode->tally};
    subject_start(subject, config, percent, random_next(random));
    if (one_in(episode, 2))
        draw_policies(episode);
    uint32_t allowance = ftl_layout_report(subject->fixture.ftl).allowance;
    episode->failures_left = allowance - MIN(allowance, subject_count_blocks(subject, FTL_BLOCK_BAD_FACTORY));
    episode->mortal = config.chip.endurance || one_in(episode, episode->mix->mortal);
    episode->failures_left += episode->mortal ? episode->mix->extra_failures : 0;
}

static void fail_a_block_soon(struct episode *episode)
{
    do {
        bool erase = one_in(episode, 3);
        emu_fail_after(episode->subject.fixture.emu, erase ? EMU_ERASE : EMU_PROGRAM,
                       1 + draw(episode, erase ? 2 : 12));
        episode->failures_left--;
    } while (episode->failures_left > 0 && one_in(episode, 3));
}

static enum status age_and_scrub(struct episode *episode)
{
    struct subject *subject = &episode->subject;
    /* Without ECC nothing tells of ageing, and a worn block keeps its data for months only. */
    if (!episode->scrub_due && !subject_is_nor(subject)) {
        uint32_t days = draw(episode, subject->fixture.config.chip.endurance ? 30 : 365);
        emu_age(subject->fixture.emu, 0, days, 0);
        episode->tally.days += days;
    }
    episode->scrub_due = true;
    struct ftl_scrub_report report;
    TRY(subject_scrub(subject, &report));
    assert_int_equal(report.lost, 0);
    episode->scrub_due = false;
    return STATUS_OK;
}

/* Parity covers any one page of an unmounted volume, or any one block if it is redundant. A cut before the
 * repair could leave it uncovered. */
static enum status destroy_a_page(struct episode *episode)
{
    struct fixture *fixture = &episode->subject.fixture;
    uint32_t page;
    if (emu_pick_pages(fixture->emu, random_next(&episode->subject.random), &page, 1) == 0)
        return STATUS_OK;
    uint64_t cut = emu_get_armed(fixture->emu).cut;
    emu_cut_power(fixture->emu, 0, EMU_TEAR_SEEDED, 0);
    uint32_t count = fixture->config.redundant ? emu_part(fixture->emu)->pages_per_block : 1;
    for (uint32_t i = 0; i < count; i++)
        emu_destroy(fixture->emu, page - page % count + i);
    episode->tally.destroyed_pages += count;
    struct fsck_report report;
    struct fsck_options options = {.range = fixture->config.range, .mode = FSCK_PREEN};
    enum status status = fsck_run(fixture->device->flash, &fixture->ftl_env, &options, &report);
    assert_int_equal(report.problems.lossy, 0);
    fsck_report_release(&report);
    emu_cut_power(fixture->emu, cut, EMU_TEAR_SEEDED, random_next(&episode->subject.random));
    return status;
}

/* Past its allowance of bad blocks, a chip may have no room for parity. A worn one loses pages of its own
 * accord. */
static bool must_survive_a_loss(struct episode *episode)
{
    struct fixture *fixture = &episode->subject.fixture;
    if (!episode->mortal || !fixture->config.redundant || fixture->config.chip.endurance)
        return !episode->mortal;
    struct ftl *ftl;
    struct ftl_options options = {.range = fixture->config.range, .read_only = true};
    assert_ok(ftl_open(fixture->device->flash, &fixture->ftl_env, &options, &ftl));
    struct block_range range = ftl_info(ftl).range;
    uint32_t bad = 0, allowance = ftl_layout_report(ftl).allowance;
    for (uint32_t block = range.first; block < range.first + range.count; block++)
        bad += ftl_block_report(ftl, block).use >= FTL_BLOCK_BAD_FACTORY;
    ftl_abandon(ftl);
    return bad <= allowance;
}

static enum status remount(struct episode *episode)
{
    struct subject *subject = &episode->subject;
    bool has_parity = ftl_info(subject->fixture.ftl).parity || subject->fixture.config.redundant;
    TRY(subject_unmount(subject));
    episode->recovering = false;
    if (has_parity && must_survive_a_loss(episode) && one_in(episode, 3))
        TRY(destroy_a_page(episode));
    return subject_mount(subject);
}

static enum status do_something(struct episode *episode)
{
    struct subject *subject = &episode->subject;
    uint32_t roll = draw(episode, 100);
    if (roll < 1 || episode->scrub_due)
        return age_and_scrub(episode);
    if (roll < 3)
        return remount(episode);
    if (roll < 6)
        return fs_patrol(subject->fixture.fs, 16);
    if (roll < 16)
        return subject_maintain(subject);
    if (roll >= 26)
        return subject_steps(subject, 1 + draw(episode, 4));
    TRY(subject_sync(subject));
    episode->recovering = false;
    return STATUS_OK;
}

/* Some cuts are brown-outs, after which the chip answers again at once. Only SPI NAND shows that it has
 * restarted. A few fall between two calls, and tear nothing. */
static enum status work_until_cut(struct episode *episode)
{
    struct subject *subject = &episode->subject;
    struct emu *emu = subject->fixture.emu;
    uint32_t reach = (uint32_t[]){4, 12, 20, 30, 30, 60, 60, 250}[draw(episode, 8)];
    bool brown_out = emu_part(emu)->kind == EMU_SPI_NAND && one_in(episode, 16);
    (brown_out ? emu_brown_out : emu_cut_power)(emu, 1 + draw(episode, reach), EMU_TEAR_SEEDED,
                                                random_next(&subject->random));
    if (episode->failures_left > 0 && one_in(episode, episode->mix->failure))
        fail_a_block_soon(episode);
    enum status status;
    do
        status = do_something(episode);
    while (status == STATUS_OK && !one_in(episode, 200));
    return status == STATUS_LINK && emu_get_armed(emu).cut == 0 ? STATUS_OK : status;
}

static void look_without_writing(struct subject *subject)
{
    uint64_t operations = subject_operations(subject);
    fixture_cut(&subject->fixture);
    subject->fixture.options.read_only = true;
    expect_ok(subject, subject_mount(subject));
    expect_ok(subject, subject_maintain(subject));
    expect_ok(subject, subject_unmount(subject));
    subject->fixture.options.read_only = false;
    assert_int_equal(subject_operations(subject), operations);
}

static void recover(struct episode *episode)
{
    struct subject *subject = &episode->subject;
    if (one_in(episode, 20))
        look_without_writing(subject);
    bool scan = !subject_is_nor(subject) && one_in(episode, episode->mix->scan);
    episode->tally.scans += scan;
    subject->fixture.ftl_options.rebuild = scan;
    subject->fixture.ftl_options.cache_bytes = one_in(episode, 6);
    subject_recover(subject);
    subject->fixture.ftl_options.rebuild = false;
    episode->recovering = true;
}

/* Until the episode has had its cuts, or the chip dies. */
static void use_chip(struct episode *episode, uint32_t cuts)
{
    struct subject *subject = &episode->subject;
    struct tally *tally = &episode->tally;
    for (bool dead = false; !dead && tally->cuts < cuts;) {
        describe_case("%s, cut %u", subject->fixture.config.chip.chip, tally->cuts + 1);
        enum status status = work_until_cut(episode);
        dead = episode->mortal && status == STATUS_READ_ONLY;
        expect_ok(subject, dead ? STATUS_OK : status);
        tally->deaths += dead;
        tally->cuts += !dead;
        tally->in_recovery += !dead && episode->recovering;
        recover(episode);
    }
    tally->failed_blocks += subject_count_blocks(subject, FTL_BLOCK_BAD_PROGRAM) +
                            subject_count_blocks(subject, FTL_BLOCK_BAD_ERASE);
}

static void run_episode(const struct mix *mix, uint64_t seed, uint32_t cuts)
{
    const char *chip = chips[seed % COUNT_OF(chips)];
    struct episode episode = {.mix = mix};
    const struct tally *tally = &episode.tally;
    while (tally->cuts < cuts) {
        start_chip(&episode, chip, &seed);
        use_chip(&episode, cuts);
        subject_finish(&episode.subject);
    }
    print_message("tally %s %u %u %u %u %u %u %u\n", chip, tally->cuts, tally->in_recovery,
                  tally->failed_blocks, tally->destroyed_pages, tally->scans, tally->days, tally->deaths);
}

static void loses_nothing(void **state)
{
    (void)state;
    uint64_t first = test_seed(1);
    if (getenv("CHIPFS_SEED")) {
        run_episode(getenv("CHIPFS_HARSH") ? &harsh : &usual, first, EPISODE_CUTS);
        return;
    }
    for (uint64_t seed = first; seed < first + COUNT_OF(chips); seed++) {
        run_episode(&usual, seed, BRIEF_CUTS);
        run_episode(&harsh, seed, BRIEF_CUTS);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test_teardown(loses_nothing, report_case)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
