/* What the completions of both shells share: what a placeholder such as DIR can be completed to. */
#ifndef PACKAGING_COMPLETION_H
#define PACKAGING_COMPLETION_H

#include "packaging/generate.h"

enum completion { COMPLETE_NOTHING, COMPLETE_WORDS, COMPLETE_DIRECTORY, COMPLETE_FILE };

/* For an option's value, as struct command_option spells it. */
enum completion completion_of(const char *value);
/* For COMPLETE_WORDS: the words, with spaces between them. */
void put_words(FILE *out, const char *value);
/* The words among a command's operands that stand for themselves, as in "DEVICE read|write". */
void put_operand_words(FILE *out, const struct command *command);

#endif
