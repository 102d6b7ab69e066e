#include "fs/inode/segment.h"

#include "base/util.h"
#include "fs/inode/inode.h"
#include "fs/tree/path.h"
#include "fs/tree/tree.h"

/* No count is stored, since each create would have to log it. Hashes are spread evenly, so a segment is
 * weighed by a sample: the entries in the first 256th of its indexes. */
enum { SAMPLE_SHARE = 256, FULL_PAGES = 384, KEYS_AND_INODE_BYTES = 48 };
#define SAMPLE_INDEXES (SEGMENT_INDEXES / SAMPLE_SHARE)

/* A name is in one segment at most, so finding it makes damage in the others harmless. */
enum status segments_find(struct fs *fs, const struct inode *directory, const char *name,
                          struct name_slot *slot)
{
    uint32_t count = directory->last_segment + 1u;
    enum status damage = STATUS_OK;
    struct name_slot unused = {0};
    for (uint32_t back = 0; back < count; back++) {
        uint32_t segment = (directory->open_segment + count - back) % count;
        enum status status =
            name_find(fs, key_of(directory->number, KIND_ENTRY, segment * SEGMENT_INDEXES), name, slot);
        if (is_damage(status))
            damage = status;
        else if (status != STATUS_OK || slot->taken)
            return status;
        else if (back == 0)
            unused = *slot;
    }
    *slot = unused;
    return damage;
}

/* In bytes of the tree. */
static enum status weigh_sample(struct fs *fs, inode_t directory, uint32_t segment, uint32_t *weight)
{
    struct key key = key_of(directory, KIND_ENTRY, segment * SEGMENT_INDEXES), end = key;
    end.index += SAMPLE_INDEXES;
    enum status status;
    for (*weight = 0; (status = tree_next(&fs->cache, key, end, &key)) == STATUS_OK; key.index++) {
        uint32_t length;
        TRY(tree_read(&fs->cache, key, 0, NULL, ENTRY_VALUE_MAX, &length));
        *weight += length + KEYS_AND_INODE_BYTES;
    }
    return status == STATUS_NOT_FOUND ? STATUS_OK : status;
}

/* The lightest, once the open one is a full segment heavier. So those that were emptied are used again, and
 * when all are in use they grow in turn. */
static enum status choose_segment(struct fs *fs, const struct inode *directory, uint32_t *chosen)
{
    uint32_t full = FULL_PAGES * fs->layout.page_size / SAMPLE_SHARE, weight;
    *chosen = directory->open_segment;
    TRY(weigh_sample(fs, directory->number, *chosen, &weight));
    uint32_t to_beat = weight > full ? weight - full : 0;
    for (uint32_t segment = 0; to_beat && segment < SEGMENTS; segment++) {
        TRY(weigh_sample(fs, directory->number, segment, &weight));
        if (weight < to_beat) {
            to_beat = weight;
            *chosen = segment;
        }
    }
    return STATUS_OK;
}

enum status segments_review(struct fs *fs, struct inode *directory, uint64_t index)
{
    if (index % SEGMENT_INDEXES >= SAMPLE_INDEXES)
        return STATUS_OK;
    uint32_t chosen;
    enum status status = choose_segment(fs, directory, &chosen);
    if (status != STATUS_OK || chosen == directory->open_segment)
        return is_damage(status) ? STATUS_OK : status;
    directory->open_segment = (uint8_t)chosen;
    directory->last_segment = MAX(directory->last_segment, directory->open_segment);
    return inode_save(fs, directory);
}
