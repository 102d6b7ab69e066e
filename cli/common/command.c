#include "cli/common/command.h"

#include <assert.h>
#include <getopt.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cli/common/help.h"
#include "cli/common/output.h"
#include "host/parse.h"

enum { MAX_OPTIONS = 48, FIRST_LONG_CODE = 256 };

void usage_error(const struct arguments *arguments, const char *format, ...)
{
    char cause[1024];
    va_list values;
    va_start(values, format);
    vsnprintf(cause, sizeof cause, format, values);
    va_end(values);
    const struct command *command = arguments->command;
    message("%s: %s; see 'chipfs %s --help'", command->name, cause, command->name);
    /* Not exit(): nothing is open yet, and half-parsed lists are no leak worth a report. */
    _Exit(command->usage_exit ? command->usage_exit : EXIT_USAGE);
}

/* getopt_long's view of a command. An option's code is its letter, if it has one. */
struct getopt_tables {
    struct option longs[MAX_OPTIONS + 2];
    char shorts[2 * MAX_OPTIONS + 3];
    size_t count; /* without --help */
};

static void build_tables(const struct command *command, struct getopt_tables *tables)
{
    char *letters = stpcpy(tables->shorts, ":h");
    for (const struct command_option *option = command->options; option && option->name; option++) {
        assert(tables->count < MAX_OPTIONS);
        int code = option->letter ? option->letter : FIRST_LONG_CODE + (int)tables->count;
        tables->longs[tables->count++] = (struct option){option->name, option->value != NULL, NULL, code};
        if (option->letter)
            *letters++ = option->letter;
        if (option->letter && option->value)
            *letters++ = ':';
    }
    tables->longs[tables->count] = (struct option){"help", no_argument, NULL, 'h'};
}

static const struct command_option *option_of_code(const struct command *command,
                                                   const struct getopt_tables *tables, int code)
{
    for (size_t i = 0; i < tables->count; i++)
        if (tables->longs[i].val == code)
            return &command->options[i];
    return NULL;
}

static _Noreturn void refuse_option(const struct arguments *arguments, const struct getopt_tables *tables,
                                    const char *word)
{
    const struct command_option *option = option_of_code(arguments->command, tables, optopt);
    if (option && option->value)
        usage_error(arguments, "--%s needs a value (%s)", option->name, option->value);
    if (option)
        usage_error(arguments, "--%s takes no value", option->name);
    if (optopt)
        usage_error(arguments, "unknown option '-%c'", optopt);
    usage_error(arguments, "unknown option '%s'", word);
}

bool option_repeats(const struct command_option *option)
{
    return option->value && strstr(option->value, "...");
}

static void warn_of_repeats(const struct arguments *arguments)
{
    for (const struct given_option *given = arguments->options;
         given < arguments->options + arguments->option_count; given++) {
        const char *name = given->option->name, *last = option_text(arguments, name);
        if (!option_repeats(given->option) && strcmp(given->value, last) != 0)
            message("warning: --%s is given twice, so '%s' counts and not '%s'", name, last, given->value);
    }
}

/* False if help was asked for. */
static bool parse_options(struct arguments *arguments, int argc, char **argv)
{
    struct getopt_tables tables = {0};
    build_tables(arguments->command, &tables);
    for (int code; (code = getopt_long(argc, argv, tables.shorts, tables.longs, NULL)) != -1;) {
        if (code == 'h')
            return false;
        const struct command_option *option = option_of_code(arguments->command, &tables, code);
        if (!option)
            refuse_option(arguments, &tables, argv[optind - 1]);
        size_t count = arguments->option_count++;
        arguments->options =
            must_have(reallocarray(arguments->options, count + 1, sizeof(struct given_option)));
        arguments->options[count] = (struct given_option){option, option->value ? optarg : ""};
    }
    arguments->operands = argv + optind;
    arguments->operand_count = (size_t)(argc - optind);
    return true;
}

static void check_operand_count(const struct arguments *arguments)
{
    const char *synopsis = arguments->command->operands ? arguments->command->operands : "";
    size_t words = 0;
    bool optional = false;
    for (const char *word = synopsis; *word; words++) {
        size_t length = strcspn(word, " ");
        optional |= word[0] == '[';
        if (!optional && words == arguments->operand_count)
            usage_error(arguments, "%.*s is missing", (int)length, word);
        word += length + strspn(word + length, " ");
    }
    if (arguments->operand_count > words && !strstr(synopsis, "..."))
        usage_error(arguments, "unexpected argument '%s'", arguments->operands[words]);
}

int command_run(const struct command *command, int argc, char **argv)
{
    struct arguments arguments = {.command = command};
    int code = EXIT_SUCCESS;
    if (parse_options(&arguments, argc, argv)) {
        check_operand_count(&arguments);
        warn_of_repeats(&arguments);
        code = command->run(&arguments);
    } else {
        help_command(command);
    }
    free(arguments.options);
    if (!output_flush())
        code |= command->failure_exit ? command->failure_exit : EXIT_FAILURE;
    return code;
}

const char *option_next(const struct arguments *arguments, const char *name, size_t *position)
{
    const struct command_option *option = arguments->command->options;
    while (option->name && strcmp(option->name, name) != 0)
        option++;
    assert(option->name);
    while (*position < arguments->option_count)
        if (arguments->options[(*position)++].option == option)
            return arguments->options[*position - 1].value;
    return NULL;
}

const char *option_text(const struct arguments *arguments, const char *name)
{
    size_t position = 0;
    const char *last = NULL;
    for (const char *text; (text = option_next(arguments, name, &position));)
        last = text;
    return last;
}

bool option_given(const struct arguments *arguments, const char *name)
{
    return option_next(arguments, name, &(size_t){0}) != NULL;
}

uint64_t argument_number(const struct arguments *arguments, const char *what, const char *text,
                         uint64_t least, uint64_t most)
{
    uint64_t value;
    if (!parse_size(text, &value) || value < least || value > most)
        usage_error(arguments, "%s takes a whole number from %" PRIu64 " to %" PRIu64 ", not '%s'", what,
                    least, most, text);
    return value;
}

double argument_real(const struct arguments *arguments, const char *what, const char *text, double least,
                     double most)
{
    double value;
    if (!parse_real(text, &value) || value < least || value > most)
        usage_error(arguments, "%s takes a number from %g to %g, not '%s'", what, least, most, text);
    return value;
}

struct block_range argument_range(const struct arguments *arguments, const char *what, const char *text)
{
    struct block_range range;
    if (!parse_pair(text, ':', &range.first, &range.count) || range.count == 0 ||
        range.first > UINT32_MAX - range.count)
        usage_error(arguments, "%s takes FIRST:COUNT, such as 8:100, not '%s'", what, text);
    return range;
}

uint64_t option_number(const struct arguments *arguments, const char *name, uint64_t fallback, uint64_t least,
                       uint64_t most)
{
    const char *text = option_text(arguments, name);
    char what[64];
    snprintf(what, sizeof what, "--%s", name);
    return text ? argument_number(arguments, what, text, least, most) : fallback;
}

struct block_range option_range(const struct arguments *arguments, const char *name)
{
    const char *text = option_text(arguments, name);
    char what[64];
    snprintf(what, sizeof what, "--%s", name);
    return text ? argument_range(arguments, what, text) : (struct block_range){0};
}

void options_exclusive(const struct arguments *arguments, ...)
{
    const char *given[2] = {NULL, NULL};
    va_list names;
    va_start(names, arguments);
    for (const char *name; (name = va_arg(names, const char *));)
        if (option_given(arguments, name))
            given[given[0] != NULL] = name;
    va_end(names);
    if (given[1])
        usage_error(arguments, "--%s and --%s do not go together", given[0], given[1]);
}

static bool is_among(char *const *items, size_t count, const char *item, size_t length)
{
    for (size_t i = 0; i < count; i++)
        if (strlen(items[i]) == length && memcmp(items[i], item, length) == 0)
            return true;
    return false;
}

static void add_items(const struct arguments *arguments, const char *name, const char *text,
                      struct list *list)
{
    list->items = must_have(reallocarray(list->items, list->count + strlen(text) + 1, sizeof(char *)));
    size_t earlier = list->count;
    for (const char *item = text;; item++) {
        size_t length = strcspn(item, ",");
        if (length == 0)
            usage_error(arguments, "--%s has an empty item in '%s'", name, text);
        if (!is_among(list->items, earlier, item, length))
            list->items[list->count++] = must_have(strndup(item, length));
        item += length;
        if (!*item)
            return;
    }
}

struct list option_list(const struct arguments *arguments, const char *name)
{
    struct list list = {0};
    size_t position = 0;
    for (const char *text; (text = option_next(arguments, name, &position));)
        add_items(arguments, name, text, &list);
    return list;
}

void list_free(struct list *list)
{
    for (size_t i = 0; i < list->count; i++)
        free(list->items[i]);
    free(list->items);
    *list = (struct list){0};
}
