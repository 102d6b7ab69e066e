#include "fuse/mount_table.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/sysmacros.h>
#include <unistd.h>

void mount_table_spell(const char *name, char spelled[PATH_MAX])
{
    /* realpath would ask the mount about its root. */
    ssize_t length = -1;
    int fd = open(name, O_PATH | O_CLOEXEC);
    if (fd >= 0) {
        char link[32];
        snprintf(link, sizeof link, "/proc/self/fd/%d", fd);
        length = readlink(link, spelled, PATH_MAX - 1);
        close(fd);
    }
    if (length > 0)
        spelled[length] = '\0';
    else
        snprintf(spelled, PATH_MAX, "%s", name);
}

/* The kernel writes awkward bytes as \ooo. */
static void unescape(const char *field, char text[PATH_MAX])
{
    size_t length = 0;
    while (*field && length < PATH_MAX - 1) {
        bool escaped = field[0] == '\\' && strspn(field + 1, "01234567") >= 3;
        int byte = escaped ? (field[1] - '0') << 6 | (field[2] - '0') << 3 | (field[3] - '0') : *field;
        text[length++] = (char)byte;
        field += escaped ? 4 : 1;
    }
    text[length] = '\0';
}

static const char *next_field(char **rest)
{
    const char *field = strsep(rest, " \n");
    return field ? field : "";
}

/* A line is "ID PARENT MAJOR:MINOR ROOT DIRECTORY OPTIONS [TAG...] - TYPE SOURCE OPTIONS". Gives whether
 * the mount is chipfs's. */
static bool parse_line(char *line, struct mount_entry *entry)
{
    next_field(&line);
    next_field(&line);
    char *colon;
    unsigned major_number = (unsigned)strtoul(next_field(&line), &colon, 10);
    entry->device = makedev(major_number, *colon ? (unsigned)strtoul(colon + 1, NULL, 10) : 0);
    next_field(&line);
    unescape(next_field(&line), entry->directory);
    while (line && strcmp(next_field(&line), "-") != 0)
        continue;
    bool ours = strcmp(next_field(&line), "fuse.chipfs") == 0;
    unescape(next_field(&line), entry->source);
    const char *options = next_field(&line);
    const char *owner = strstr(options, ",user_id=");
    entry->read_only = strncmp(options, "ro,", 3) == 0;
    entry->owner = owner ? (uid_t)strtoul(owner + strlen(",user_id="), NULL, 10) : 0;
    return ours;
}

static bool find(const char *name, bool by_source, struct mount_entry *found)
{
    FILE *table = fopen("/proc/self/mountinfo", "re");
    if (!table)
        return false;
    char wanted[PATH_MAX];
    mount_table_spell(name, wanted);
    char *line = NULL;
    size_t capacity = 0;
    bool result = false;
    while (getline(&line, &capacity, table) > 0) {
        struct mount_entry entry;
        bool ours = parse_line(line, &entry);
        if (by_source ? ours && strcmp(entry.source, wanted) == 0 : strcmp(entry.directory, wanted) == 0) {
            *found = entry;
            result = ours;
        }
    }
    free(line);
    fclose(table);
    return result;
}

bool mount_table_find_directory(const char *directory, struct mount_entry *entry)
{
    return find(directory, false, entry);
}

bool mount_table_find_source(const char *device, struct mount_entry *entry)
{
    return find(device, true, entry);
}
