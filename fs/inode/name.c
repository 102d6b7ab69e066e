#include "fs/inode/name.h"

#include <string.h>

#include "fs/tree/tree.h"

enum status name_load(struct fs *fs, struct key key, char name[FS_NAME_MAX + 1])
{
    uint8_t *value = (uint8_t *)name;
    uint32_t length;
    TRY(tree_read(&fs->cache, key, 0, value, 1 + FS_NAME_MAX, &length));
    return name_decode(value, length, name) ? STATUS_OK : STATUS_CORRUPT;
}

enum status name_next(struct fs *fs, inode_t owner, enum kind kind, uint64_t index, struct key *key)
{
    return tree_next(&fs->cache, key_of(owner, kind, index), key_of(owner, kind + 1, 0), key);
}

enum status name_find(struct fs *fs, struct key base, const char *name, struct name_slot *slot)
{
    struct key key = key_of(base.inode, (enum kind)base.kind, base.index + name_index(fs->env, name)),
               end = key;
    end.index += NAME_SLOTS;
    *slot = (struct name_slot){.key = key};
    enum status status;
    for (; (status = tree_next(&fs->cache, key, end, &key)) == STATUS_OK; key.index++) {
        char found[FS_NAME_MAX + 1];
        TRY(name_load(fs, key, found));
        if (strcmp(found, name) == 0) {
            *slot = (struct name_slot){.key = key, .taken = true};
            return STATUS_OK;
        }
        slot->key.index += slot->key.index == key.index;
    }
    slot->full = slot->key.index == end.index;
    return status == STATUS_NOT_FOUND ? STATUS_OK : status;
}
