#include "cli/stress/sweep.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "backends/catalog/search.h"
#include "base/util.h"
#include "cli/common/open.h"
#include "cli/common/output.h"
#include "host/parse.h"
#include "stress/report/results.h"
#include "stress/run/ledger.h"

/* From slowest to fastest. Reports count on the fill and the seed being last. */
enum axis {
    CHIP,
    CHIP_FILE,
    BLOCKS,
    ENDURANCE,
    AGE,
    WORKLOAD,
    TRACE,
    READS,
    TRIMS,
    STATIC,
    COMMIT,
    GC,
    PLACEMENT,
    WEAR,
    REFRESH,
    FILL,
    OP,
    SEED,
    AXES
};

static const char *const axis_options[AXES] = {
    "chip",   "chip-file", "blocks", "endurance", "age",  "workload", "trace", "reads", "trims",
    "static", "commit",    "gc",     "placement", "wear", "refresh",  "fill",  "op",    "seed"};

enum { USUAL_POINTS = 50, SERIES_RUNS_MAX = 1000 };
#define USUAL_FILL 0.8
#define COUNT_MAX  ((uint64_t)1 << 53) /* what any reader of JSON keeps exact */

static void add_item(const struct arguments *arguments, enum axis axis, struct list *list, char *item)
{
    for (size_t i = 0; i < list->count; i++)
        if ((axis == TRACE || axis == CHIP_FILE ? strcmp : strcasecmp)(list->items[i], item) == 0)
            usage_error(arguments, "--%s has '%s' twice", axis_options[axis], item);
    list->items = must_have(reallocarray(list->items, list->count + 1, sizeof *list->items));
    list->items[list->count++] = item;
}

/* A file's name may have a comma, so a value is a list only if it names no file. The shell expands
 * `--trace *.csv` into operands. */
static struct list trace_paths(const struct arguments *arguments)
{
    struct list paths = {0};
    size_t position = 0;
    for (const char *text; (text = option_next(arguments, "trace", &position));) {
        bool is_list = access(text, F_OK) != 0;
        for (const char *item = text; item;) {
            size_t length = is_list ? strcspn(item, ",") : strlen(item);
            add_item(arguments, TRACE, &paths, must_have(strndup(item, length)));
            item = item[length] ? item + length + 1 : NULL;
        }
    }
    if (paths.count == 0 && arguments->operand_count > 0)
        usage_error(arguments, "unexpected argument '%s'", arguments->operands[0]);
    for (size_t i = 0; i < arguments->operand_count; i++)
        add_item(arguments, TRACE, &paths, must_have(strdup(arguments->operands[i])));
    return paths;
}

/* Where no policy of a kind is named, the plug-ins that offer one are. */
static struct list offered_policies(const struct arguments *arguments, enum axis axis,
                                    const struct plugins *plugins)
{
    struct list names = {0};
    for (size_t i = 0; i < plugins->count; i++)
        if (policy_offers(plugins->policies[i], (enum policy_kind)(axis - GC)))
            add_item(arguments, axis, &names, must_have(strdup(plugins->policies[i]->name)));
    return names;
}

/* NAME:A:B stands for NAME:A,NAME:B. */
static struct list axis_values(const struct arguments *arguments, enum axis axis,
                               const struct plugins *plugins)
{
    if (axis == TRACE)
        return trace_paths(arguments);
    if (axis >= GC && axis <= REFRESH && !option_given(arguments, axis_options[axis]))
        return offered_policies(arguments, axis, plugins);
    struct list given = option_list(arguments, axis_options[axis]), values = {0};
    for (size_t i = 0; i < given.count; i++) {
        const char *item = given.items[i],
                   *parameter = axis == CHIP_FILE || strchr(item, '+') ? NULL : strchr(item, ':');
        if (!parameter)
            add_item(arguments, axis, &values, must_have(strdup(item)));
        for (; parameter; parameter = strchr(parameter + 1, ':')) {
            char *one = must_have(strdup(item));
            snprintf(strchr(one, ':'), strcspn(parameter + 1, ":") + 2, "%s", parameter);
            add_item(arguments, axis, &values, one);
        }
    }
    list_free(&given);
    return values;
}

static double real_or_zero(const struct arguments *arguments, const char *what, const char *text, double most)
{
    return text ? argument_real(arguments, what, text, 0, most) : 0;
}

/* What no list can vary. */
static struct run_setup common_setup(const struct arguments *arguments, size_t runs)
{
    static const char *const synthetic[] = {"workload", "reads", "trims", "static"};
    for (size_t i = 0; i < COUNT_OF(synthetic); i++)
        options_exclusive(arguments, synthetic[i], "trace", NULL);
    options_exclusive(arguments, "writes", "until-dead", NULL);
    options_exclusive(arguments, "fill", "op", NULL);
    if (!option_given(arguments, "trace") &&
        (option_given(arguments, "trace-pack") || option_given(arguments, "trace-columns")))
        usage_error(arguments, "--trace-pack and --trace-columns need a --trace");
    struct run_setup setup = {
        .rig.chip.bad_count = (uint32_t)option_number(arguments, "bad-blocks", 0, 0, UINT32_MAX),
        .rig.no_parity = option_given(arguments, "no-parity"),
        .rig.redundant = option_given(arguments, "redundant"),
        .rig.full_pages = option_given(arguments, "full-pages"),
        .warm_up = option_number(arguments, "warm-up", RUN_AUTOMATIC, 0, COUNT_MAX),
        .writes = option_number(arguments, "writes", RUN_AUTOMATIC, 1, COUNT_MAX),
        .until_dead = option_given(arguments, "until-dead"),
        .power_cuts = option_number(arguments, "power-cuts", 0, 0, COUNT_MAX),
        .fail_rate = real_or_zero(arguments, "--fail-rate", option_text(arguments, "fail-rate"), 1),
        .pack_trace = option_given(arguments, "trace-pack"),
        .points = (uint32_t)option_number(arguments, "points", runs > SERIES_RUNS_MAX ? 0 : USUAL_POINTS, 0,
                                          SERIES_POINTS_MAX),
    };
    return setup;
}

static const struct emu_part *chosen_part(const struct arguments *arguments, const char *const at[AXES])
{
    const struct emu_part *part = at[CHIP] ? emu_part_named(at[CHIP]) : NULL;
    const struct chip *chip;
    struct error error;
    options_exclusive(arguments, "chip", "chip-file", NULL);
    if (at[CHIP_FILE] &&
        emu_part_described(read_chip_file(arguments, at[CHIP_FILE]), &part, &error) != STATUS_OK)
        usage_error(arguments, "%s: %s", at[CHIP_FILE], error.text);
    if (part)
        return part;
    if (!at[CHIP])
        usage_error(arguments, "--chip is missing");
    if (chip_find(at[CHIP], &chip, &error) != STATUS_OK)
        usage_error(arguments, "%s", error.text);
    usage_error(arguments, "%s cannot be emulated", at[CHIP]);
}

static void set_chip(const struct arguments *arguments, const char *const at[AXES], struct emu_config *config)
{
    const struct emu_part *part = chosen_part(arguments, at);
    config->described = part->described;
    config->chip = part->name;
    if (at[BLOCKS])
        config->blocks = (uint32_t)argument_number(arguments, "--blocks", at[BLOCKS], EMU_MIN_BLOCKS,
                                                   part->blocks * EMU_MAX_GROWTH);
    if (at[ENDURANCE])
        config->endurance = (uint32_t)argument_number(arguments, "--endurance", at[ENDURANCE], 1, 10000000);
    config->seed = at[SEED] ? argument_number(arguments, "--seed", at[SEED], 0, COUNT_MAX) : 1;
}

static void set_workload(const struct arguments *arguments, const char *const at[AXES],
                         struct run_setup *setup)
{
    struct workload *workload = &setup->workload;
    struct error error;
    if (workload_parse(at[WORKLOAD] ? at[WORKLOAD] : "uniform", workload, &error) != STATUS_OK)
        usage_error(arguments, "%s", error.text);
    workload->reads = real_or_zero(arguments, "--reads", at[READS], 0.9999);
    workload->trims = real_or_zero(arguments, "--trims", at[TRIMS], 0.9999);
    workload->fixed = real_or_zero(arguments, "--static", at[STATIC], 0.9999);
    if (workload->reads + workload->trims > 0.99991)
        usage_error(arguments, "--reads and --trims leave no share for writes");
    setup->age_days = real_or_zero(arguments, "--age", at[AGE], 36500);
    if (at[COMMIT])
        setup->commit = (uint32_t)argument_number(arguments, "--commit", at[COMMIT], 1, LEDGER_BATCH_MAX);
}

/* Spare pages over live ones, as a fraction or in percent. */
static double over_provisioning(const struct arguments *arguments, const char *text)
{
    char digits[32];
    size_t length = strcspn(text, "%");
    bool percent = strcmp(text + length, "%") == 0;
    double share = 0;
    snprintf(digits, sizeof digits, "%.*s", (int)length, text);
    if ((text[length] && !percent) || !parse_real(digits, &share) || share < 0 || share > 1e5)
        usage_error(arguments, "--op takes a share such as 0.28 or 28%%, not '%s'", text);
    if (!percent && share > 4)
        usage_error(arguments, "--op %s could mean two things; write %g%% or %g%%", text, share, 100 * share);
    return percent ? share / 100 : share;
}

static void set_fill(const struct arguments *arguments, const char *const at[AXES], double highest,
                     struct run_setup *setup)
{
    double shown = floor(highest * 1000) / 1000;
    setup->fill = at[FILL] ? argument_real(arguments, "--fill", at[FILL], 0.0001, 1)
                  : at[OP] ? 1 / (1 + over_provisioning(arguments, at[OP]))
                           : fmin(USUAL_FILL, shown);
    if (setup->fill > highest && at[OP])
        usage_error(arguments, "a volume on this %s needs --op %g%% or more, so %s is too little",
                    setup->rig.chip.chip, ceil((1 / highest - 1) * 1000) / 10, at[OP]);
    if (setup->fill > highest)
        usage_error(arguments, "a volume on this %s is full at --fill %g, so %s is too much",
                    setup->rig.chip.chip, shown, at[FILL]);
}

static struct run_limits limits_of(const struct arguments *arguments, const struct rig_config *rig)
{
    struct run_limits limits = {0};
    struct error error;
    if (run_find_limits(rig, &limits, &error) != STATUS_OK)
        usage_error(arguments, "%s", error.text);
    return limits;
}

static void pick_values(const struct list axes[AXES], size_t index, const char *at[AXES])
{
    for (size_t axis = AXES; axis-- > 0;) {
        size_t count = axes[axis].count;
        at[axis] = count ? axes[axis].items[index % count] : NULL;
        index /= MAX(count, 1);
    }
}

/* The results tell parts apart by name alone. */
static void check_part_names(const struct arguments *arguments, const struct list *files)
{
    for (size_t i = 0; i < files->count; i++) {
        const char *name = read_chip_file(arguments, files->items[i])->name;
        for (size_t other = 0; other < i; other++)
            if (strcasecmp(name, read_chip_file(arguments, files->items[other])->name) == 0)
                usage_error(arguments, "%s and %s both call their part %s; give each its own \"name\"",
                            files->items[other], files->items[i], name);
    }
}

struct sweep sweep_from(const struct arguments *arguments, const struct plugins *plugins)
{
    struct list axes[AXES];
    struct sweep sweep = {.count = 1};
    for (enum axis axis = 0; axis < AXES; axis++) {
        axes[axis] = axis_values(arguments, axis, plugins);
        sweep.count *= MAX(axes[axis].count, 1);
        if (sweep.count > SWEEP_RUNS_MAX)
            usage_error(arguments, "the lists multiply into more than %d runs", SWEEP_RUNS_MAX);
    }
    check_part_names(arguments, &axes[CHIP_FILE]);
    sweep.setups = must_have(calloc(sweep.count, sizeof *sweep.setups));
    sweep.traces = must_have(calloc(axes[TRACE].count + 1, sizeof *sweep.traces));
    struct run_setup common = common_setup(arguments, sweep.count);
    struct run_limits limits = {0};
    for (size_t index = 0; index < sweep.count; index++) {
        struct run_setup *setup = &sweep.setups[index];
        const struct emu_config *chip = &setup->rig.chip;
        const char *at[AXES];
        struct error error;
        pick_values(axes, index, at);
        *setup = common;
        set_chip(arguments, at, &setup->rig.chip);
        set_workload(arguments, at, setup);
        if (policies_parse(at + GC, plugins, &setup->policies, &error) != STATUS_OK)
            usage_error(arguments, "%s", error.text);
        if (index == 0 || chip->chip != setup[-1].rig.chip.chip || chip->blocks != setup[-1].rig.chip.blocks)
            limits = limits_of(arguments, &setup->rig);
        sweep.memory = MAX(sweep.memory, limits.memory);
        set_fill(arguments, at, limits.fill, setup);
        for (size_t i = 0; i < axes[TRACE].count; i++)
            if (at[TRACE] == axes[TRACE].items[i])
                setup->trace = &sweep.traces[i];
    }
    sweep.trace_paths = axes[TRACE];
    for (enum axis axis = 0; axis < AXES; axis++)
        if (axis >= GC && axis <= REFRESH)
            sweep.policy_names[axis - GC] = axes[axis];
        else if (axis != TRACE)
            list_free(&axes[axis]);
    return sweep;
}

void sweep_free(struct sweep *sweep)
{
    for (size_t i = 0; i < sweep->trace_paths.count; i++)
        trace_free(&sweep->traces[i]);
    list_free(&sweep->trace_paths);
    for (size_t kind = 0; kind < POLICY_KINDS; kind++)
        list_free(&sweep->policy_names[kind]);
    free(sweep->traces);
    free(sweep->setups);
}
