#include "fs/inspect.h"

#include "fs/commit/commit.h"
#include "fs/txn/journal.h"

static enum status record_change(struct fs *fs, void *context)
{
    const struct record *record = context;
    return record->type == RECORD_PUT ? value_put(fs, record->key, record->bytes, record->length)
                                      : value_delete(fs, record->key);
}

enum status fs_put_value(struct fs *fs, struct key key, const uint8_t *value, uint32_t length)
{
    struct record put = {.type = RECORD_PUT, .key = key, .bytes = value, .length = length};
    return change_run(fs, HEADROOM_FREE, record_change, &put);
}

enum status fs_delete_value(struct fs *fs, struct key key)
{
    return change_run(fs, HEADROOM_FREE, record_change, &(struct record){.type = RECORD_DELETE, .key = key});
}

enum status fs_set_inode_counters(struct fs *fs, struct inode_counters counters)
{
    TRY(change_allowed(fs));
    TRY(commit_checkpoint_next(fs));
    fs->superblock.inodes = counters;
    return STATUS_OK;
}
