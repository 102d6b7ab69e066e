/* What a command is. Each lives in a file of its own and has a row in cli/commands.h. Its help, its
 * manual page and its shell completions are all made from its struct command:
 *
 *     const struct command probe_command = {
 *         .name = "probe",
 *         .operands = "DEVICE",
 *         .summary = "identify a chip",
 *         .example = "chipfs probe ftdi",
 *         .options = (const struct command_option[]){DEVICE_OPTIONS, JSON_OPTION, {0}},
 *         .run = run,
 *     };
 */
#ifndef CLI_COMMON_COMMAND_H
#define CLI_COMMON_COMMAND_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "ftl/ftl.h"

enum { EXIT_USAGE = 2 }; /* beside EXIT_SUCCESS and EXIT_FAILURE */

/* An option whose `value` has "..." in it, as in "N,..." or "FILE...", may be given again, and every value
 * counts. Of any other, the last value counts, so that a script can override its own defaults; a value that
 * is dropped gets a warning. */
struct command_option {
    const char *name;  /* without the dashes */
    const char *value; /* as help shows it: "N", "FILE", "DIR", "NAME" (a chip), "a|b". NULL for a flag */
    const char *help;  /* a lower-case phrase */
    char letter;       /* the short form, or 0 */
};

// clang-format off
#define JSON_OPTION {"json", NULL, "print one JSON object", 0}
#define CHIP_OPTION {"chip", "NAME", "the part, if it cannot be identified (see 'chipfs chips')", 0}
#define CHIP_FILE_OPTION {"chip-file", "FILE", "a part that chipfs lacks, as 'chips NAME --json' prints one", 0}
#define VCD_OPTION  {"vcd", "FILE", "record the bus traffic as a waveform", 0}
// clang-format on
#define DEVICE_OPTIONS CHIP_OPTION, CHIP_FILE_OPTION, VCD_OPTION
/* The help of an option that util-linux hands to its helpers. */
#define FOR_MOUNT_8 "ignored; for mount(8) and umount(8)"

bool option_repeats(const struct command_option *option);

struct arguments;

struct command {
    const char *name; /* "probe", or two words: "emu create" */
    /* As help shows them. Their number is checked: [WORD] is optional, and WORD... repeats. */
    const char *operands;
    const char *summary;     /* a lower-case phrase */
    const char *description; /* NULL, or lines of at most 78 columns; indented ones are kept as they are */
    const char *example;     /* one command a line */
    const struct command_option *options; /* NULL, or ended by {0}. --help is added */
    int usage_exit;                       /* in place of EXIT_USAGE, if not 0 */
    int failure_exit;                     /* in place of EXIT_FAILURE when stdout cannot be written */
    int (*run)(const struct arguments *arguments); /* returns the exit code */
};

struct given_option {
    const struct command_option *option;
    const char *value;
};

struct arguments {
    const struct command *command;
    char **operands;
    size_t operand_count;
    struct given_option *options; /* in the order given */
    size_t option_count;
};

/* Parses a command's line, in which argv[0] is skipped, and runs it. Returns the exit code. */
int command_run(const struct command *command, int argc, char **argv);

/* Prints one line, with a pointer to --help, and exits. The functions below do so on a bad value, so
 * read every option before opening anything. */
_Noreturn void usage_error(const struct arguments *arguments, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* `name` must be in the command's table. */
bool option_given(const struct arguments *arguments, const char *name);
/* The last value, or NULL if not given. */
const char *option_text(const struct arguments *arguments, const char *name);
/* The values of an option that repeats, in order, and then NULL. Start with `*position` at 0. */
const char *option_next(const struct arguments *arguments, const char *name, size_t *position);
/* Takes K, M and 0x. `fallback` if not given. */
uint64_t option_number(const struct arguments *arguments, const char *name, uint64_t fallback, uint64_t least,
                       uint64_t most);
/* FIRST:COUNT, with a count above 0. All zero if not given. */
struct block_range option_range(const struct arguments *arguments, const char *name);
/* Refuses more than one of the options named, which end with NULL. */
void options_exclusive(const struct arguments *arguments, ...) __attribute__((sentinel));

/* Every value of an option, split at its commas, with no empty item. A later use of the option adds only
 * the items that are new. `count` is 0 if it was not given. */
struct list {
    char **items;
    size_t count;
};

struct list option_list(const struct arguments *arguments, const char *name);
void list_free(struct list *list);

/* The same checks for an operand or an item of a list; `what` names it in the message. */
uint64_t argument_number(const struct arguments *arguments, const char *what, const char *text,
                         uint64_t least, uint64_t most);
double argument_real(const struct arguments *arguments, const char *what, const char *text, double least,
                     double most);
struct block_range argument_range(const struct arguments *arguments, const char *what, const char *text);

#endif
