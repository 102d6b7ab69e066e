#include <stdlib.h>
#include <string.h>

#include "base/util.h"
#include "cli/common/output.h"
#include "cli/common/progress.h"
#include "cli/stress/report.h"
#include "cli/stress/sweep.h"
#include "host/escape.h"
#include "host/parse.h"
#include "stress/report/results.h"
#include "stress/run/jobs.h"

static struct shard shard_from(const struct arguments *arguments)
{
    const char *text = option_text(arguments, "shard");
    struct shard shard = {1, 1};
    if (text && (!parse_pair(text, '/', &shard.number, &shard.count) || shard.number < 1 ||
                 shard.number > shard.count || shard.count > SWEEP_RUNS_MAX))
        usage_error(arguments, "--shard takes I/N, with I from 1 to N and N up to %d, not '%s'",
                    SWEEP_RUNS_MAX, text);
    return shard;
}

static size_t index_in_sweep(struct shard shard, size_t position)
{
    return position * shard.count + shard.number - 1;
}

static void keep_shard(struct sweep *sweep, struct shard shard)
{
    size_t kept = 0;
    for (; index_in_sweep(shard, kept) < sweep->count; kept++)
        sweep->setups[kept] = sweep->setups[index_in_sweep(shard, kept)];
    sweep->count = kept;
}

struct watch {
    struct progress progress;
    const struct sweep *sweep;
    struct shard shard;
    json_t *runs;
};

static bool show_progress(void *context, uint64_t done, uint64_t total)
{
    struct watch *watch = context;
    return progress_update(&watch->progress, done, total);
}

static void keep_result(void *context, size_t index, const struct run_result *result)
{
    struct watch *watch = context;
    while (json_array_size(watch->runs) <= index)
        json_array_append_new(watch->runs, json_null());
    json_array_set_new(watch->runs, index,
                       record_of(&watch->sweep->setups[index], result, index_in_sweep(watch->shard, index)));
}

/* Adds the runs to `results`. False after a message. */
static bool run_shard(const struct sweep *sweep, struct shard shard, uint32_t jobs, json_t *results)
{
    if (sweep->count == 0)
        return true;
    uint32_t fitting = jobs_that_fit(sweep->memory);
    if (fitting == 0)
        return !fail("a chip of this size does not fit in this machine's memory; give fewer --blocks");
    struct watch watch = {progress_start("stress", "steps"), sweep, shard, json_object_get(results, "runs")};
    struct error error;
    size_t failed = 0;
    jobs = (uint32_t)MIN(jobs ? jobs : fitting, sweep->count);
    enum status status =
        jobs_run(sweep->setups, sweep->count, jobs,
                 &(struct jobs_listener){&watch, show_progress, keep_result}, &failed, &error);
    progress_erase();
    if (status != STATUS_OK && interrupted())
        message("interrupted");
    else if (status != STATUS_OK)
        message("run %zu/%.0f (gc %s, fill %g): %s", index_in_sweep(shard, failed) + 1,
                record_number(results, "sweep_runs"), sweep->setups[failed].policies.cleaning->name,
                sweep->setups[failed].fill, error.text);
    return status == STATUS_OK;
}

/* False without --trace-columns. */
static bool columns_from(const struct arguments *arguments, struct csv_layout *map)
{
    struct list items = option_list(arguments, "trace-columns");
    struct error error;
    enum status status = STATUS_OK;
    bool given = items.count > 0;
    *map = (struct csv_layout){0};
    for (size_t i = 0; i < items.count && status == STATUS_OK; i++)
        status = csv_map_add(map, items.items[i], &error);
    if (given && (status != STATUS_OK || csv_map_check(map, &error) != STATUS_OK))
        usage_error(arguments, "--trace-columns: %s", error.text);
    list_free(&items);
    return given;
}

/* Without its folder, which may differ between the machines of a sweep, unless that alone tells it apart. */
static char *trace_name(const struct list *paths, size_t index)
{
    const char *name = basename(paths->items[index]);
    for (size_t i = 0; i < paths->count; i++)
        if (i != index && strcmp(basename(paths->items[i]), name) == 0)
            return must_have(escape_to_utf8(paths->items[index]));
    return must_have(escape_to_utf8(name));
}

/* False after a message. */
static bool load_traces(const struct arguments *arguments, struct sweep *sweep)
{
    const struct run_setup *first = sweep->setups;
    bool must_write = first->writes != RUN_AUTOMATIC || first->until_dead || first->power_cuts;
    struct csv_layout map;
    bool mapped = columns_from(arguments, &map);
    for (size_t i = 0; i < sweep->trace_paths.count; i++) {
        const char *path = sweep->trace_paths.items[i];
        struct trace *trace = &sweep->traces[i];
        struct error error;
        if (trace_load(path, mapped ? &map : NULL, trace, &error) != STATUS_OK)
            return !fail("%s", error.text);
        trace->name = trace_name(&sweep->trace_paths, i);
        if (must_write && trace->requests[REQUEST_WRITE] == 0)
            return !fail(
                "%s: the trace has no writes, so --writes, --until-dead and --power-cuts would never end",
                path);
    }
    return true;
}

static int run_sweep(const struct arguments *arguments, const struct plugins *plugins)
{
    struct shard shard = shard_from(arguments);
    uint32_t jobs = (uint32_t)option_number(arguments, "jobs", 0, 1, 4096);
    struct sweep sweep = sweep_from(arguments, plugins);
    int code = EXIT_FAILURE;
    if (load_traces(arguments, &sweep)) {
        json_t *results = results_start(sweep_identity(sweep.setups, sweep.count), sweep.count, shard,
                                        sweep.traces, sweep.trace_paths.count);
        keep_shard(&sweep, shard);
        if (run_shard(&sweep, shard, jobs, results)) {
            results_summarise(results);
            code = stress_report(arguments, json_incref(results));
        }
        json_decref(results);
    }
    sweep_free(&sweep);
    return code;
}

static int run(const struct arguments *arguments)
{
    if (!stress_report_prepare(arguments))
        return EXIT_FAILURE;
    struct plugins plugins = {0};
    struct error error;
    enum status status = STATUS_OK;
    size_t position = 0;
    for (const char *path; status == STATUS_OK && (path = option_next(arguments, "plugin", &position));)
        status = plugins_load(&plugins, path, &error);
    int code = status == STATUS_OK ? run_sweep(arguments, &plugins) : fail("%s", error.text);
    plugins_unload(&plugins);
    return code;
}

static const struct command_option options[] = {
    {"chip", "NAME,...", "the part to emulate (see 'chipfs chips')", 0},
    {"chip-file", "FILE,...", "or a part of your own, as 'chips NAME --json' prints one", 0},
    {"blocks", "N,...", "give the part this many blocks: from 16 to 32 times its own", 0},
    {"bad-blocks", "N", "blocks that left the factory bad (0)", 0},
    {"endurance", "CYCLES,...", "erases that a block survives (the part's)", 0},
    {"no-parity", NULL, "format with no parity page in each block", 0},
    {"redundant", NULL, "format with parity over groups of blocks, as mkfs --redundant does", 0},
    {"fill", "F,...", "how full the chip is: live pages over its good pages (0.8)", 0},
    {"op", "SHARE,...",
     "the same as over-provisioning, spare pages over live ones: 0.25 or 25% is --fill 0.8", 0},
    {"workload", "W,...",
     "which pages are written: uniform, zipf[:EXPONENT], hot-cold[:WRITES/PAGES] or sequential (uniform)", 0},
    {"reads", "F,...", "the share of requests that read (0)", 0},
    {"trims", "F,...", "the share of requests that discard a page (0)", 0},
    {"static", "F,...", "the share of the data that is never rewritten (0)", 0},
    {"trace", "FILE...",
     "replay block traces in place of a workload: fio, blkparse, DiskSim, FIU, MSR, SPC, Alibaba, Tencent or "
     "SYSTOR; - is stdin",
     0},
    {"trace-columns", "KEY=VALUE,...",
     "read any other CSV, as in type=4,offset=2:sectors,size=3. Give type, offset, size and device a "
     "column's name or number, and read, write, trim and sync their word in the type column",
     0},
    {"trace-pack", NULL,
     "close the gaps between the addresses that a trace touches, so that it fits a smaller chip", 0},
    {"commit", "N,...", "writes and trims in one transaction (1, or as the trace says)", 0},
    {"gc", "P,...",
     "which block garbage collection empties next: fifo, random, greedy, d-choices[:D], cost-benefit or "
     "cost-age-times (cost-benefit)",
     0},
    {"placement", "P,...", "which open block a page goes to: single or hot-cold[:PERCENT] (hot-cold)", 0},
    {"wear", "P,...", "wear levelling: none, dynamic or static[:GAP] (static)", 0},
    {"refresh", "P,...",
     "when a weakening block is rewritten: off, ecc[:PERCENT], reads[:COUNT] or ecc+reads (ecc+reads)", 0},
    {"plugin", "FILE...",
     "load a policy of your own from a shared object, and use its name above; repeat it for more", 0},
    {"warm-up", "N", "page writes before measuring (until the amplification is steady)", 0},
    {"writes", "N", "page writes to measure (twice the chip's pages, or the trace once)", 0},
    {"until-dead", NULL, "write until the worn-out volume turns read-only", 0},
    {"power-cuts", "N", "cut the power so many times; without --writes, the run ends after the last", 0},
    {"fail-rate", "F", "the chance that a block goes bad each time it is erased (0)", 0},
    {"age", "DAYS,...", "days that pass while the host writes as many pages as the chip has (0)", 0},
    {"full-pages", NULL, "write and check every byte of a page, and not just a short mark (slower)", 0},
    {"seed", "S,...", "for the random choices; several give a mean and a 95% interval (1)", 0},
    {"points", "N", "points in each run's time series, up to 500 (50; 0 if there are over 1000 runs)", 0},
    {"jobs", "N", "runs at a time (one for each processor)", 0},
    {"shard", "I/N", "make only every Nth run, from the Ith; see 'stress merge'", 0},
    STRESS_REPORT_OPTIONS,
    {0},
};

const struct command stress_command = {
    .name = "stress",
    .operands = "[FILE...]",
    .summary = "compare FTL policies on emulated chips",
    .description = "The flash translation layer (FTL) decides where on the chip each page goes.\n"
                   "This command runs the real one on a chip in memory. It fills the chip, writes\n"
                   "to it, checks every page, and reports the write amplification (WA: pages\n"
                   "programmed for each page written), the wear and the latency.\n"
                   "\n"
                   "Every combination of the values in the lists gets a run. Repeating an option\n"
                   "adds to its list, NAME:A:B is short for NAME:A,NAME:B, and FILEs are more\n"
                   "traces after --trace. Defaults are in brackets. The exit code is 1 if a page\n"
                   "was lost or the chip's datasheet was violated.",
    .example = "chipfs stress --chip XT26G01C --workload hot-cold --gc greedy,cost-benefit\n"
               "chipfs stress --chip XT26G01C --fill 0.5,0.7,0.85 --seed 1,2,3 --html lab.html\n"
               "chipfs stress --chip XT25W02E --power-cuts 1000",
    .options = options,
    .run = run,
};
