/* The passes that fill a survey. Each reads what those before it found, and leaves its own part sound. */
#ifndef FSCK_PASSES_PASSES_H
#define FSCK_PASSES_PASSES_H

#include "fsck/model/findings.h"

/* Adds to `problems`, which need survey_name_problems to have their paths. Whatever the result, release the
 * survey; that abandons its FTL. */
enum status survey_take(struct survey *survey, struct flash *flash, const struct env *env,
                        const struct survey_options *options, struct problem_list *problems);

/* Reading pages. */

/* Into the buffer. STATUS_LOST if it is unmapped too. */
enum status survey_read(struct survey *survey, lpn_t page, uint32_t *length);
/* Reads a cluster's worth of pages at most, into the buffer, and flags those that are lost. */
enum status survey_read_data(struct survey *survey, lpn_t first, uint32_t count);
/* Gives a compressed extent's bytes, in the buffer. STATUS_LOST or STATUS_CORRUPT if they are gone. */
enum status survey_inflate(struct survey *survey, const struct extent *extent, const uint8_t **bytes);

/* The passes of survey_take, in order. */

enum status survey_pages(struct survey *survey, struct flash *flash);
/* If it finds a disk, the passes below have nothing to do. */
enum status survey_disk(struct survey *survey);
enum status survey_tree(struct survey *survey);
enum status survey_values(struct survey *survey);
enum status survey_log(struct survey *survey);
enum status survey_old_names(struct survey *survey);
enum status survey_files(struct survey *survey);
enum status survey_names(struct survey *survey);
enum status survey_data(struct survey *survey);
enum status survey_space(struct survey *survey);

/* The highest generation that any log page has. */
enum status survey_log_generation(struct survey *survey, uint64_t *generation);
/* Adds a file with a made-up inode, at the end of `files`. */
enum status survey_invent_file(struct survey *survey, inode_t number, uint32_t mode);

#endif
