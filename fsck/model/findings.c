#include "fsck/model/findings.h"

#include <stdlib.h>
#include <string.h>

#include "base/util.h"

/* Paths are cut at their front, the later ones sooner, so that a deep tree cannot fill the memory. */
enum { PATH_ROOM = 4096, LONG_PATHS = 1000, LATER_PATH_ROOM = 512 };

static const char *const kinds[FINDINGS] = {
    [FOUND_CHECKPOINT] = "checkpoint",
    [FOUND_WEAK_PAGE] = "weak-page",
    [FOUND_PARITY] = "parity",
    [FOUND_PAGE_COUNTS] = "page-counts",
    [FOUND_KEY] = "key",
    [FOUND_BAD_MARK] = "bad-mark",
    [FOUND_SUPERBLOCK] = "superblock",
    [FOUND_TREE] = "tree",
    [FOUND_ENTRY] = "entry",
    [FOUND_LINK_COUNT] = "link-count",
    [FOUND_PARENT] = "parent",
    [FOUND_SIZE] = "size",
    [FOUND_ORPHAN] = "orphan",
    [FOUND_INODE_COUNT] = "inode-count",
    [FOUND_LEAK] = "leak",
    [FOUND_UNKNOWN_PAGE] = "unknown-page",
    [FOUND_ROLLBACK] = "rollback",
    [FOUND_OLD_DATA] = "old-data",
    [FOUND_LOST_DATA] = "lost-data",
    [FOUND_NOT_COPIED] = "not-copied",
    [FOUND_LOST_NODE] = "lost-node",
    [FOUND_LOST_LOG] = "lost-log",
    [FOUND_BAD_RECORD] = "bad-record",
    [FOUND_LOST_INODE] = "lost-inode",
    [FOUND_LOST_FILE] = "lost-file",
    [FOUND_LOST_NAMES] = "lost-names",
    [FOUND_LOST_XATTRS] = "lost-xattrs",
    [FOUND_DUPLICATE] = "duplicate",
    [FOUND_LOOP] = "loop",
    [FOUND_OLD_NAME] = "old-name",
    [FOUND_NAMELESS] = "nameless",
    [FOUND_OVERLAP] = "overlap",
    [FOUND_SHARED_PAGES] = "shared-pages",
};

bool is_page_problem(const struct problem *problem)
{
    for (size_t finding = 0; finding < FOUND_SUPERBLOCK; finding++)
        if (problem->kind == kinds[finding])
            return true;
    return false;
}

/* Counts the problem, and says whether it is to be listed. */
static bool count_problem(struct survey *survey, enum finding finding)
{
    struct problem_list *list = survey->problems;
    bool lossless = finding < FOUND_UNKNOWN_PAGE;
    survey->records_lost |= finding >= FOUND_LOST_NODE;
    if (lossless && survey->options.losses_only)
        return false;
    survey->page_problems += finding < FOUND_SUPERBLOCK;
    list->total++;
    list->lossy += !lossless;
    return list->count < PROBLEMS_LISTED;
}

struct problem *note(struct survey *survey, enum finding finding, inode_t inode, const char *format, ...)
{
    if (!count_problem(survey, finding))
        return &survey->unlisted;
    struct problem problem = {.kind = kinds[finding],
                              .inode = inode,
                              .block = FTL_NO_BLOCK,
                              .lossless = finding < FOUND_UNKNOWN_PAGE};
    va_list arguments;
    va_start(arguments, format);
    bool said = vasprintf(&problem.text, format, arguments) >= 0;
    va_end(arguments);
    if (said && ARRAY_ADD(*survey->problems, problem))
        return &survey->problems->items[survey->problems->count - 1];
    if (said)
        free(problem.text);
    survey->out_of_memory = true;
    return &survey->unlisted;
}

/* Until the problems are named, `path` holds the name and `inode` its directory. */
void note_name(struct survey *survey, enum finding finding, inode_t directory, const char *name,
               const char *text)
{
    struct problem *problem = note(survey, finding, directory, "%s", text);
    if (problem != &survey->unlisted && !(problem->path = strdup(name)))
        survey->out_of_memory = true;
}

void note_range(struct survey *survey, enum finding finding, const struct file *file, uint64_t index,
                uint64_t count, lpn_t page, const char *text)
{
    uint64_t size = file->deleted ? 0 : file->inode.size, page_size = survey->layout.page_size;
    uint64_t start = index * page_size, end = MIN((index + count) * page_size, size);
    struct problem *problem;
    if (start >= end && finding == FOUND_LOST_DATA) {
        problem = note(survey, FOUND_ORPHAN, file->inode.number, "data that waits to be freed is damaged");
    } else {
        problem = note(survey, finding, file->inode.number, "%s", text);
        problem->offset = start;
        problem->length = start < end ? end - start : 0;
    }
    problem->block = survey_block(survey, page);
}

const char *old_data_text(const struct survey *survey)
{
    return survey->pages_unknown ? "may be older than what was last written"
                                 : "rolled back to what they were earlier";
}

/* Builds backwards from `*at`. */
static bool prepend(const char *limit, char **at, const void *name, size_t length)
{
    if ((size_t)(*at - limit) < length + 1)
        return false;
    *at -= length;
    memcpy(*at, name, length);
    *--*at = '/';
    return true;
}

static char *path_of(const struct survey *survey, const struct file *file, const char *name, size_t room)
{
    static const char cut[] = {'.', '.', '.'};
    char path[PATH_ROOM], *end = path + room - 1, *at = end;
    const char *limit = path + sizeof cut;
    *end = '\0';
    bool whole = !name || prepend(limit, &at, name, strlen(name));
    for (; whole && file->name.inode; file = survey_file(survey, file->name.inode)) {
        const struct value *entry = values_find(&survey->values, file->name);
        whole = prepend(limit, &at, entry->bytes + 1, entry->bytes[0]);
    }
    if (!whole)
        at = memcpy(at - sizeof cut, cut, sizeof cut);
    return strdup(at == end ? "/" : at);
}

enum status survey_name_problems(struct survey *survey)
{
    for (size_t i = 0; i < survey->problems->count; i++) {
        struct problem *problem = &survey->problems->items[i];
        const struct file *file = survey_file(survey, problem->inode);
        char *name = problem->path;
        problem->path = NULL;
        if (file && !file->deleted) {
            problem->path = path_of(survey, file, name, i < LONG_PATHS ? PATH_ROOM : LATER_PATH_ROOM);
            survey->out_of_memory |= !problem->path;
        }
        if (name && problem->path)
            problem->inode = 0;
        free(name);
    }
    return survey->out_of_memory ? STATUS_NO_MEMORY : STATUS_OK;
}
