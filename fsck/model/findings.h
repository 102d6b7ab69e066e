/* The kinds of problem, and how a survey notes them. */
#ifndef FSCK_MODEL_FINDINGS_H
#define FSCK_MODEL_FINDINGS_H

#include "fsck/model/survey.h"

enum finding {
    /* In the FTL; ftl_repair corrects them and loses nothing. */
    FOUND_CHECKPOINT,
    FOUND_WEAK_PAGE,
    FOUND_PARITY,
    FOUND_PAGE_COUNTS,
    FOUND_KEY,
    FOUND_BAD_MARK,
    /* In the files, and repaired with no loss. */
    FOUND_SUPERBLOCK,
    FOUND_TREE,
    FOUND_ENTRY,
    FOUND_LINK_COUNT,
    FOUND_PARENT,
    FOUND_SIZE,
    FOUND_ORPHAN,
    FOUND_INODE_COUNT,
    FOUND_LEAK,
    /* A loss that leaves the tree sound. */
    FOUND_UNKNOWN_PAGE,
    FOUND_ROLLBACK,
    FOUND_OLD_DATA,
    FOUND_LOST_DATA,
    FOUND_NOT_COPIED,
    /* A loss in the tree. */
    FOUND_LOST_NODE,
    FOUND_LOST_LOG,
    FOUND_BAD_RECORD,
    FOUND_LOST_INODE,
    FOUND_LOST_FILE,
    FOUND_LOST_NAMES,
    FOUND_LOST_XATTRS,
    FOUND_DUPLICATE,
    FOUND_LOOP,
    FOUND_OLD_NAME,
    FOUND_NAMELESS,
    FOUND_OVERLAP,
    FOUND_SHARED_PAGES,
    FINDINGS
};

/* `inode` may be 0. The caller may fill in the result's range and block. */
struct problem *note(struct survey *survey, enum finding finding, inode_t inode, const char *format, ...)
    __attribute__((format(printf, 4, 5), returns_nonnull));
/* The same for a name in a directory. */
void note_name(struct survey *survey, enum finding finding, inode_t directory, const char *name,
               const char *text);
/* The same for `count` pages of a file from its page `index`, which were stored from `page` on. */
void note_range(struct survey *survey, enum finding finding, const struct file *file, uint64_t index,
                uint64_t count, lpn_t page, const char *text);

/* What FOUND_OLD_DATA says of bytes. */
const char *old_data_text(const struct survey *survey);

/* Gives each problem its path. Call it once, after the last note. */
enum status survey_name_problems(struct survey *survey);

/* Whether ftl_repair alone corrects it. */
bool is_page_problem(const struct problem *problem);

#endif
