#include "fs/ops/xattr.h"

#include <string.h>

#include "base/acl.h"
#include "base/util.h"
#include "fs/commit/commit.h"
#include "fs/commit/orphan.h"
#include "fs/inode/inode.h"
#include "fs/inode/name.h"
#include "fs/tree/tree.h"
#include "fs/txn/journal.h"
#include "fs/txn/pages.h"

enum { RWX_BITS = 0777 };

uint32_t xattr_value_max(const struct fs *fs)
{
    if (cache_is_fixed(&fs->cache))
        return fs->layout.page_size / 2;
    return MIN(fs->transaction_pages / 2 * fs->layout.page_size, (uint32_t)FS_XATTR_VALUE_MAX);
}

static enum status check_name(const char *name)
{
    return name[0] && strlen(name) <= FS_XATTR_NAME_MAX ? STATUS_OK : STATUS_RANGE;
}

struct request {
    inode_t inode;
    const char *name;
    enum fs_xattr_mode mode;
    uint8_t *stored; /* the name and the value, as they go into the tree; NULL to remove it */
    uint32_t length;
    enum acl_kind acl_kind;
    struct acl_summary acl;
};

/* An access ACL sets the mode, and is not stored if the mode says all of it. */
static enum status set_acl(struct fs *fs, const struct request *request, const struct name_slot *slot,
                           struct inode *inode)
{
    bool is_access = request->acl_kind == ACL_KIND_ACCESS;
    if (inode_type(inode) == FS_TYPE_SYMLINK || (!is_access && !inode_is_directory(inode)))
        return STATUS_INVALID;
    if (is_access)
        inode->mode = (inode->mode & ~(uint32_t)RWX_BITS) | request->acl.permissions;
    if (!is_access || request->acl.extended)
        TRY(value_put(fs, slot->key, request->stored, request->length));
    else if (slot->taken)
        TRY(value_delete(fs, slot->key));
    return inode_save(fs, inode);
}

/* Room for a value as it is stored. */
static enum status take_buffer(struct fs *fs, uint32_t length, uint8_t **buffer)
{
    if (cache_is_fixed(&fs->cache))
        return length <= fs->layout.page_size ? pages_edit(fs, NO_PAGE, true, buffer) : STATUS_VALUE_TOO_BIG;
    *buffer = env_allocate(fs->env, 1, length);
    return *buffer ? STATUS_OK : STATUS_NO_MEMORY;
}

static void release_buffer(struct fs *fs, uint8_t *buffer)
{
    if (!cache_is_fixed(&fs->cache))
        env_release(fs->env, buffer);
}

static enum status xattr_change(struct fs *fs, void *context)
{
    const struct request *request = context;
    struct inode inode;
    struct name_slot slot;
    TRY(inode_load(fs, request->inode, &inode));
    TRY(name_find(fs, key_of(inode.number, KIND_XATTR, 0), request->name, &slot));
    if (request->mode == (slot.taken ? FS_XATTR_CREATE : FS_XATTR_REPLACE))
        return slot.taken ? STATUS_EXISTS : STATUS_NO_ATTRIBUTE;
    if (slot.full)
        return STATUS_NO_SPACE;
    inode.ctime = time_now(fs);
    if (request->acl_kind != ACL_KIND_NONE)
        return set_acl(fs, request, &slot, &inode);
    TRY(request->stored ? value_put(fs, slot.key, request->stored, request->length)
                        : value_delete(fs, slot.key));
    return inode_save_times(fs, &inode);
}

enum status fs_setxattr(struct fs *fs, inode_t inode, const char *name, const void *value, size_t length,
                        enum fs_xattr_mode mode)
{
    TRY(check_name(name));
    if (length > xattr_value_max(fs))
        return STATUS_VALUE_TOO_BIG;
    TRY(prepare_to_change(fs));
    struct request request = {.inode = inode,
                              .name = name,
                              .mode = mode,
                              .length = (uint32_t)(1 + strlen(name) + length),
                              .acl_kind = acl_kind_of(name)};
    if (request.acl_kind != ACL_KIND_NONE && !acl_summarise(value, length, &request.acl))
        return STATUS_INVALID;
    TRY(take_buffer(fs, request.length, &request.stored));
    struct writer writer = writer_over(request.stored, request.length);
    put_name(&writer, name);
    put_bytes(&writer, value, length);
    enum status status = change_run(fs, HEADROOM_ADD, xattr_change, &request);
    release_buffer(fs, request.stored);
    return status;
}

/* The name is put in front of `acl`, where there must be room for it. */
static enum status put_inherited(struct fs *fs, inode_t inode, const char *name, uint8_t *acl,
                                 uint32_t length)
{
    struct name_slot slot;
    uint32_t header = 1 + (uint32_t)strlen(name);
    struct writer writer = writer_over(acl - header, header);
    put_name(&writer, name);
    TRY(name_find(fs, key_of(inode, KIND_XATTR, 0), name, &slot));
    return value_put(fs, slot.key, acl - header, header + length);
}

static enum status inherit(struct fs *fs, struct inode *inode, uint8_t *acl, uint32_t length)
{
    struct acl_summary summary;
    if (!acl_summarise(acl, length, &summary))
        return STATUS_CORRUPT;
    inode->mode &= ~(uint32_t)RWX_BITS | summary.permissions;
    if (inode_is_directory(inode))
        TRY(put_inherited(fs, inode->number, ACL_DEFAULT_NAME, acl, length));
    return summary.extended ? put_inherited(fs, inode->number, ACL_ACCESS_NAME, acl, length) : STATUS_OK;
}

enum status xattr_inherit_acl(struct fs *fs, inode_t directory, struct inode *inode, uint32_t umask)
{
    struct name_slot slot;
    TRY(name_find(fs, key_of(directory, KIND_XATTR, 0), ACL_DEFAULT_NAME, &slot));
    if (!slot.taken) {
        inode->mode &= ~(umask & RWX_BITS);
        return STATUS_OK;
    }
    uint32_t start = sizeof ACL_DEFAULT_NAME, length;
    uint8_t *stored;
    TRY(tree_read(&fs->cache, slot.key, start, NULL, FS_XATTR_VALUE_MAX, &length));
    TRY(take_buffer(fs, start + length, &stored));
    enum status status = tree_read(&fs->cache, slot.key, start, stored + start, length, &length);
    if (status == STATUS_OK)
        status = inherit(fs, inode, stored + start, length);
    release_buffer(fs, stored);
    return status;
}

enum status fs_removexattr(struct fs *fs, inode_t inode, const char *name)
{
    TRY(check_name(name));
    TRY(prepare_to_change(fs));
    return change_run(fs, HEADROOM_FREE, xattr_change,
                      &(struct request){.inode = inode, .name = name, .mode = FS_XATTR_REPLACE});
}

enum status fs_getxattr(struct fs *fs, inode_t inode, const char *name, void *value, size_t capacity,
                        size_t *length)
{
    struct inode owner;
    struct name_slot slot;
    TRY(check_name(name));
    TRY(inode_load(fs, inode, &owner));
    TRY(name_find(fs, key_of(inode, KIND_XATTR, 0), name, &slot));
    if (!slot.taken)
        return STATUS_NO_ATTRIBUTE;
    uint32_t start = 1 + (uint32_t)strlen(name), found;
    TRY(tree_read(&fs->cache, slot.key, start, NULL, FS_XATTR_VALUE_MAX, &found));
    *length = found;
    if (!capacity)
        return STATUS_OK;
    TRY(found > capacity ? STATUS_RANGE : tree_read(&fs->cache, slot.key, start, value, found, &found));
    /* The mode is the one place for its bits, so that chmod need not rewrite the ACL. */
    if (acl_kind_of(name) == ACL_KIND_ACCESS)
        acl_apply_mode(value, found, owner.mode);
    return STATUS_OK;
}

enum status fs_listxattr(struct fs *fs, inode_t inode, char *names, size_t capacity, size_t *length)
{
    struct inode owner;
    TRY(inode_load(fs, inode, &owner));
    *length = 0;
    enum status status;
    for (struct key key = {0}; (status = name_next(fs, inode, KIND_XATTR, key.index, &key)) == STATUS_OK;
         key.index++) {
        char name[FS_NAME_MAX + 1];
        TRY(name_load(fs, key, name));
        size_t size = strlen(name) + 1;
        if (*length + size <= capacity)
            memcpy(names + *length, name, size);
        *length += size;
    }
    if (status != STATUS_NOT_FOUND)
        return status;
    return capacity && *length > capacity ? STATUS_RANGE : STATUS_OK;
}
