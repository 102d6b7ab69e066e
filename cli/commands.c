#include "cli/commands.h"

#define TABLE_ROW(section, x) {section, &x##_command},
static const struct command_row rows[] = {COMMAND_ROWS(TABLE_ROW){0}};

const struct command_row *next_command(const struct command_row *row)
{
    row = row ? row + 1 : rows;
    while (row->section && !row->command)
        row++;
    return row->section ? row : NULL;
}
