#include <string.h>

#include "packaging/completion.h"

static const char head[] =
    "# bash completion for chipfs, made from its command table.\n"
    "_chipfs() {\n"
    "    local current=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]}\n"
    "    local options='' words='' paths=-f word\n"
    "    case \"${COMP_WORDS[*]:1:COMP_CWORD-1} \" in\n";

static const char tail[] =
    "    [[ $current != -* ]] || words=\"$options --help\" paths=''\n"
    "    COMPREPLY=()\n"
    "    for word in $words; do\n"
    "        [[ ${word,,} != \"${current,,}\"* ]] || COMPREPLY+=(\"$word\")\n"
    "    done\n"
    "    [[ -n $paths ]] || return 0\n"
    "    compopt -o filenames 2>/dev/null\n"
    "    mapfile -t -O \"${#COMPREPLY[@]}\" COMPREPLY < <(compgen \"$paths\" -- \"$current\")\n"
    "}\n"
    "complete -F _chipfs chipfs\n";

static void put_value_case(FILE *out, const struct command_option *option)
{
    enum completion completion = completion_of(option->value);
    fprintf(out, "        --%s", option->name);
    if (option->letter)
        fprintf(out, " | -%c", option->letter);
    fputs(") words='", out);
    if (completion == COMPLETE_WORDS)
        put_words(out, option->value);
    fprintf(out, "' paths='%s' ;;\n",
            completion == COMPLETE_FILE        ? "-f"
            : completion == COMPLETE_DIRECTORY ? "-d"
                                               : "");
}

static void put_command_case(FILE *out, const struct command *command)
{
    fprintf(out, "    '%s '*)\n        words='", command->name);
    put_operand_words(out, command);
    fputs("' options='", out);
    for (const struct command_option *option = command->options; option && option->name; option++)
        fprintf(out, " --%s", option->name);
    fputs("'\n        case $previous in\n", out);
    for (const struct command_option *option = command->options; option && option->name; option++)
        if (option->value)
            put_value_case(out, option);
    fputs("        esac\n        ;;\n", out);
}

/* The commands of two words, or of one. */
static void put_command_cases(FILE *out, bool two_words)
{
    for (const struct command_row *row = NULL; (row = next_command(row));)
        if ((strchr(row->command->name, ' ') != NULL) == two_words)
            put_command_case(out, row->command);
}

/* Offers the next word of each command whose name begins with what has been typed. */
static void put_names_case(FILE *out)
{
    fputs("    *) paths='' options=--version ;;\n    esac\n    for word in", out);
    for (const struct command_row *row = NULL; (row = next_command(row));)
        fprintf(out, " '%s'", row->command->name);
    fputs("; do\n"
          "        case $COMP_CWORD:$word in\n"
          "        1:*) [[ \"$words \" == *\" ${word%% *} \"* ]] || words+=\" ${word%% *}\" ;;\n"
          "        2:\"$previous \"*) words+=\" ${word#* }\" ;;\n"
          "        esac\n"
          "    done\n",
          out);
}

void write_bash_completion(FILE *out)
{
    fputs(head, out);
    put_command_cases(out, true);
    put_command_cases(out, false);
    put_names_case(out);
    fputs(tail, out);
}
