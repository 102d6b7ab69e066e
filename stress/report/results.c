#include "stress/report/results.h"

#include <inttypes.h>
#include <string.h>
#include <zlib.h>

#include "backends/catalog/describe.h"
#include "base/util.h"
#include "stress/report/remarks.h"

/* Averaged over the seeds, beside the causes. */
static const char *const measures[] = {
    "write_amplification", "data_amplification", "theory",          "erase_min",
    "erase_max",           "erase_deviation",    "lifetime_writes", "kib_per_second",
    "write_p50_us",        "write_p99_us",       "write_p999_us",   "write_max_us",
    "read_p50_us",         "read_p99_us",        "read_p999_us",    "read_max_us"};
static const char *const totals[] = {"power_cuts", "bad_grown", "lost", "violations"};

/* Releases `value`. */
static uLong crc_of_json(uLong crc, json_t *value)
{
    char text[4096];
    size_t length = json_dumpb(value, text, sizeof text, JSON_COMPACT);
    json_decref(value);
    return crc32_z(crc, (const Bytef *)text, length <= sizeof text ? length : 0);
}

uint32_t sweep_identity(const struct run_setup *setups, size_t count)
{
    uLong crc = 0;
    struct run_result blank = {0};
    for (const struct run_setup *setup = setups; setup < setups + count; setup++) {
        const struct emu_config *chip = &setup->rig.chip;
        blank.part = *emu_config_part(chip);
        crc = crc_of_json(crc, record_of(setup, &blank, 0));
        if (chip->described)
            crc = crc_of_json(crc, chip_describe(chip->described));
        char text[256];
        snprintf(text, sizeof text, "%u %u %u %d %d %d %" PRIu64 " %" PRIu64 " %" PRIu64 " %u %u",
                 chip->blocks, chip->endurance, chip->bad_count,
                 setup->rig.no_parity | setup->rig.redundant << 1, setup->rig.full_pages, setup->until_dead,
                 setup->warm_up, setup->writes, setup->power_cuts, setup->trace ? setup->trace->crc : 0,
                 setup->points);
        crc = crc32_z(crc, (const Bytef *)text, strlen(text));
    }
    return (uint32_t)crc;
}

static json_t *trace_account(const struct trace *trace)
{
    const uint64_t *requests = trace->requests;
    return json_pack("{ss ss sI sI sI sI sI sI sI sI sI sI sI}", "name", trace->name, "format", trace->format,
                     "lines", (json_int_t)trace->lines, "reads", (json_int_t)requests[REQUEST_READ], "writes",
                     (json_int_t)requests[REQUEST_WRITE], "trims", (json_int_t)requests[REQUEST_TRIM],
                     "syncs", (json_int_t)requests[REQUEST_SYNC], "empty", (json_int_t)trace->empty,
                     "other_lines", (json_int_t)trace->other_lines, "devices", (json_int_t)trace->devices,
                     "untyped", (json_int_t)trace->untyped, "footprint",
                     (json_int_t)extents_footprint(&trace->touched), "span",
                     (json_int_t)extents_span(&trace->touched));
}

json_t *results_start(uint32_t identity, size_t sweep_runs, struct shard shard, const struct trace *traces,
                      size_t trace_count)
{
    json_t *accounts = json_array();
    for (size_t i = 0; i < trace_count; i++)
        json_array_append_new(accounts, trace_account(&traces[i]));
    return json_pack("{si so sI sI sI sO? so s[]}", "lab_version", RESULTS_VERSION, "sweep",
                     json_sprintf("%08x", identity), "sweep_runs", (json_int_t)sweep_runs, "shard",
                     (json_int_t)shard.number, "shards", (json_int_t)shard.count, "trace",
                     json_array_get(accounts, 0), "traces", accounts, "runs");
}

double results_total(const json_t *results, const char *key)
{
    const json_t *runs = json_object_get(results, "runs");
    double total = 0;
    for (size_t i = 0; i < json_array_size(runs); i++)
        total += record_number(json_array_get(runs, i), key);
    return total;
}

static json_t *settings_of(const json_t *run)
{
    json_t *settings = json_object();
    for (const char *const *key = record_settings; *key; key++)
        json_object_set(settings, *key, json_object_get(run, *key));
    return settings;
}

static bool same_settings(const json_t *a, const json_t *b)
{
    for (const char *const *key = record_settings; *key; key++)
        if (!json_equal(json_object_get(a, *key), json_object_get(b, *key)))
            return false;
    return true;
}

static void put_mean(json_t *group, const json_t *runs, size_t first, size_t end, const char *key)
{
    struct sample sample = {0};
    for (size_t i = first; i < end; i++) {
        const json_t *value = json_object_get(json_array_get(runs, i), key);
        if (json_is_number(value))
            sample_add(&sample, json_number_value(value));
    }
    /* A mean over the seeds that happen to have the figure would be biased. */
    if (sample.count < end - first)
        sample.count = 0;
    json_object_set_new(json_object_get(group, "mean"), key,
                        sample.count ? json_figure(sample.mean) : json_null());
    json_object_set_new(json_object_get(group, "interval"), key,
                        sample.count > 1 ? json_figure(sample_interval(&sample)) : json_null());
}

static json_t *group_of(const json_t *runs, size_t first, size_t end)
{
    json_t *group = settings_of(json_array_get(runs, first));
    json_object_set_new(group, "first_run", json_integer((json_int_t)first));
    json_object_set_new(group, "seeds", json_integer((json_int_t)(end - first)));
    for (size_t total = 0; total < COUNT_OF(totals); total++) {
        double sum = 0;
        for (size_t i = first; i < end; i++)
            sum += record_number(json_array_get(runs, i), totals[total]);
        json_object_set_new(group, totals[total], json_integer((json_int_t)MIN(sum, 1e18)));
    }
    json_object_set_new(group, "mean", json_object());
    json_object_set_new(group, "interval", json_object());
    for (size_t i = 0; i < COUNT_OF(measures); i++)
        put_mean(group, runs, first, end, measures[i]);
    for (size_t cause = 0; cause < FTL_CAUSES; cause++)
        put_mean(group, runs, first, end, record_causes[cause]);
    return group;
}

/* The seed is a sweep's fastest axis, so the runs of a group are neighbours. */
static json_t *groups_of(const json_t *runs)
{
    json_t *groups = json_array();
    for (size_t first = 0, end = 0; first < json_array_size(runs); first = end) {
        while (end < json_array_size(runs) &&
               same_settings(json_array_get(runs, first), json_array_get(runs, end)))
            end++;
        json_array_append_new(groups, group_of(runs, first, end));
    }
    return groups;
}

void results_summarise(json_t *results)
{
    const json_t *runs = json_object_get(results, "runs");
    json_object_set_new(results, "groups", groups_of(runs));
    json_object_set_new(results, "warnings", remarks_warnings(runs));
    json_object_set_new(results, "notes", remarks_notes(runs));
}
