/* Files on a mounted rig: making them, and telling whether they have changed. */
#ifndef TESTS_FSCK_SAMPLE_H
#define TESTS_FSCK_SAMPLE_H

#include "tests/fsck/rig.h"

enum { NOISE_PAGES = 8, TEXT_PAGES = 40, SPARSE_PAGE = 1000 };

/* Makes these, and `many` small files and directories below /many:
 *   /noise     NOISE_PAGES plain pages and a tail; also named /dir/hard
 *   /other     NOISE_PAGES plain pages
 *   /text      TEXT_PAGES, compressed
 *   /sparse    a hole, and one page at SPARSE_PAGE
 *   /dir/sub/tiny, with the attributes user.small and user.large
 *   /link -> dir/sub/tiny, /fifo, /empty */
void sample_make(struct rig *rig, uint32_t many);
/* Gives the volume a past, in /churn: random writes, truncations, renames and deletions, with syncs and
 * remounts between them. They leave old copies of nodes and of data on the chip. */
void sample_churn(struct rig *rig, uint64_t *random, uint32_t changes);

inode_t sample_create(struct rig *rig, inode_t directory, const char *name, uint32_t mode);
/* Bytes that do not compress, and depend on the inode and the offset alone. */
void sample_write(struct rig *rig, inode_t inode, uint64_t offset, size_t length);
uint8_t sample_byte(inode_t inode, uint64_t offset);
/* 0 if there is no such path. */
inode_t sample_lookup(struct rig *rig, const char *path);

/* A CRC of an inode's mode, mtime, contents and extended attributes. */
enum status sample_digest(struct rig *rig, inode_t inode, uint32_t *digest);
/* A line for each path, with its digest. Everything must be readable. free() it. */
char *sample_listing(struct rig *rig);

#endif
