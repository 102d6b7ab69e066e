/* Writers of the files that are made from the command table at build time. */
#ifndef PACKAGING_GENERATE_H
#define PACKAGING_GENERATE_H

#include <stdio.h>

#include "cli/commands.h"

/* A command's page is named after it: "chipfs-emu-create". */
struct page_name {
    char text[64];
};

struct page_name page_name(const struct command *command);

void write_main_page(FILE *out);
void write_command_page(FILE *out, const struct command *command);
void write_bash_completion(FILE *out);
void write_zsh_completion(FILE *out);

#endif
