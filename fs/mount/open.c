/* Making, opening and closing a volume. */
#include <string.h>

#include "base/config.h"
#include "base/util.h"
#include "fs/commit/commit.h"
#include "fs/commit/orphan.h"
#include "fs/inspect.h"
#include "fs/mount/replay.h"
#include "fs/mount/sweep.h"
#include "fs/tree/path.h"

enum { LEAST_PAGE_SIZE = 224, LEAST_PAGES = 32, ROOT_MODE = FS_TYPE_DIRECTORY | 0755 };
enum { DEFAULT_CACHE_BYTES = 8 << 20, LEAST_CACHE_PAGES = 32, BATCH_PAGES = 2, LEAST_BATCH_BYTES = 2048 };
/* In a fixed memory: the least of each, and the share that each gets of what is beyond the least. */
enum { FIXED_BATCH_BYTES = 256, FIXED_WRITE_PAGES = 5, FIXED_SHARE = 16 };

static enum status check_geometry(const struct env *env, const struct ftl_info *volume)
{
    if (volume->page_size >= LEAST_PAGE_SIZE && volume->page_size % 2 == 0 && volume->pages >= LEAST_PAGES)
        return STATUS_OK;
    env_log(env, LEVEL_ERROR, "a filesystem needs %d pages, of an even size from %d bytes", LEAST_PAGES,
            LEAST_PAGE_SIZE);
    return STATUS_INVALID;
}

static enum status write_empty_volume(struct ftl *ftl, struct crypt *crypt,
                                      const struct superblock *superblock, const struct inode *root,
                                      uint8_t *page, uint32_t page_size)
{
    uint8_t value[INODE_VALUE_MAX];
    struct item item = {
        .key = key_of(FS_ROOT, KIND_INODE, 0), .value = value, .length = inode_encode(root, value)};
    struct node_header header = {.generation = superblock->generation, .low = KEY_FIRST, .high = KEY_END};
    TRY(ftl_reserve(ftl, 2));
    TRY(crypt_write(crypt, ftl, ROOT_PAGE, page, node_encode(&header, &item, 1, page, page_size),
                    FTL_SHORT_LIVED));
    TRY(crypt_write(crypt, ftl, SUPERBLOCK_PAGE, page, superblock_encode(superblock, page, page_size),
                    FTL_SHORT_LIVED));
    return ftl_commit(ftl);
}

enum status fs_format(struct ftl *ftl, const struct env *env, const struct fs_format_options *options)
{
    struct ftl_info volume = crypt_info(options->crypt, ftl);
    TRY(check_geometry(env, &volume));
    struct superblock superblock = superblock_default(&volume);
    const char *label = options->label ? options->label : "";
    if (strlen(label) > FS_LABEL_MAX)
        return STATUS_NAME_TOO_LONG;
    memcpy(superblock.label, label, strlen(label) + 1);
    superblock.compress = !options->no_compress;
    struct inode root = {
        .mode = ROOT_MODE, .uid = options->uid, .gid = options->gid, .links = 2, .parent = FS_ROOT};
    root.atime = root.mtime = root.ctime = env->now(env->context);
    uint8_t *page = env_allocate(env, 1, volume.page_size);
    if (!page)
        return STATUS_NO_MEMORY;
    enum status status = write_empty_volume(ftl, options->crypt, &superblock, &root, page, volume.page_size);
    env_release(env, page);
    return status;
}

static enum status explain(const struct fs *fs, const char *part, enum status status)
{
    if (is_damage(status))
        env_log(fs->env, LEVEL_ERROR, "%s is %s; run fsck", part,
                status == STATUS_LOST ? "unreadable" : "damaged");
    return status;
}

static enum status check_features(const struct fs *fs)
{
    const struct superblock *superblock = &fs->superblock;
    if (is_encryption_notice(superblock)) {
        env_log(fs->env, LEVEL_ERROR, "the volume is encrypted, and no key was given");
        return STATUS_NOT_PERMITTED;
    }
    if (superblock->version > FS_FORMAT_VERSION)
        env_log(fs->env, LEVEL_ERROR, "the filesystem has format version %lu, and this chipfs reads up to %d",
                (unsigned long)superblock->version, FS_FORMAT_VERSION);
    else if (superblock->incompatible)
        env_log(fs->env, LEVEL_ERROR, "the filesystem uses features that this chipfs does not know (0x%lx)",
                (unsigned long)superblock->incompatible);
    else if (superblock->read_only & ~(uint32_t)KNOWN_READ_ONLY_FEATURES && !fs->read_only)
        env_log(fs->env, LEVEL_ERROR, "the filesystem uses features that this chipfs can only read (0x%lx)",
                (unsigned long)superblock->read_only);
    else
        return STATUS_OK;
    return STATUS_TOO_NEW;
}

static enum status read_superblock(struct fs *fs, const struct ftl_info *volume)
{
    enum { USUAL_SIZE = 60 }; /* with a short label */
    struct ftl_read request = {.page = SUPERBLOCK_PAGE, .data = fs->value, .length = USUAL_SIZE};
    enum status status = crypt_read(fs->crypt, fs->ftl, &request, 1);
    if (status == STATUS_OK)
        status = superblock_decode(request.data, request.length, volume, &fs->superblock);
    if (status == STATUS_OK || status == STATUS_TOO_NEW)
        return check_features(fs);
    if (status == STATUS_NOT_FOUND && !volume->used_pages) {
        env_log(fs->env, LEVEL_ERROR, "the volume holds no filesystem; run mkfs");
        return STATUS_UNFORMATTED;
    }
    bool missing = status == STATUS_NOT_FOUND || status == STATUS_UNFORMATTED;
    return explain(fs, "the superblock", missing ? STATUS_CORRUPT : status);
}

static void *take(struct fs *fs, size_t count, size_t size, enum status *status)
{
    void *memory = env_allocate(fs->env, count, size);
    if (!memory)
        *status = STATUS_NO_MEMORY;
    return memory;
}

static enum status take_buffers(struct fs *fs)
{
    uint32_t page_size = fs->layout.page_size, cluster_pages = fs->layout.cluster_pages;
    enum status status = STATUS_OK;
    fs->journal.batch = take(fs, 1, fs->journal.capacity, &status);
    fs->writes = take(fs, fs->write_pages, sizeof *fs->writes, &status);
    fs->trims = take(fs, fs->write_pages, sizeof *fs->trims, &status);
    fs->partial = take(fs, 1, page_size, &status);
    if (fs->orphans.hold_capacity)
        fs->orphans.holds = take(fs, fs->orphans.hold_capacity, sizeof *fs->orphans.holds, &status);
    if (fs->codec) {
        fs->packed = take(fs, cluster_pages, page_size, &status);
        fs->inflated = take(fs, cluster_pages, page_size, &status);
    }
    if (fs->codec && fs->superblock.compress && !fs->read_only) {
        fs->stage.data = take(fs, cluster_pages + fs->write_pages, page_size, &status);
        fs->stage.pages = take(fs, cluster_pages + fs->write_pages, sizeof *fs->stage.pages, &status);
    }
    return status;
}

void fs_abandon(struct fs *fs)
{
    void *memory[] = {
        fs->journal.batch, fs->writes,      fs->trims,         fs->partial, fs->packed, fs->inflated,
        fs->stage.data,    fs->stage.pages, fs->orphans.holds, fs->value,   fs};
    const struct env *env = fs->env;
    cache_release(&fs->cache);
    for (size_t i = 0; i < COUNT_OF(memory); i++)
        env_release(env, memory[i]);
}

static uint32_t least_batch(uint32_t page_size)
{
    return MAX(page_size / 4, (uint32_t)FIXED_BATCH_BYTES);
}

size_t fs_least_memory(uint32_t page_size, uint32_t holds)
{
    size_t lists = FIXED_WRITE_PAGES * (sizeof(struct page_write) + sizeof(struct page_run));
    return sizeof(struct fs) + 2 * (size_t)page_size + least_batch(page_size) + lists +
           holds * sizeof(struct hold) + cache_least_memory(page_size);
}

/* Sizes the batch and the lists of a change, and says what the cache gets. */
static enum status share_memory(struct fs *fs, const struct ftl_info *volume,
                                const struct fs_options *options, size_t *cache_bytes)
{
    uint32_t page_size = volume->page_size;
    /* An unaligned write touches one page more than it fills. */
    fs->write_pages = MIN(DIV_ROUND_UP(ATOMIC_WRITE_BYTES, page_size) + 1, volume->max_transaction_pages);
    fs->journal.capacity = MAX(BATCH_PAGES * page_size, (uint32_t)LEAST_BATCH_BYTES);
    if (!options->memory_bytes) {
        *cache_bytes = MAX(options->cache_bytes ? options->cache_bytes : DEFAULT_CACHE_BYTES,
                           (size_t)LEAST_CACHE_PAGES * page_size);
        return STATUS_OK;
    }
    size_t least = fs_least_memory(page_size, options->holds);
    if (options->memory_bytes < least || options->codec)
        return options->codec ? STATUS_INVALID : STATUS_NO_MEMORY;
    size_t spare = options->memory_bytes - least, per_page = sizeof *fs->writes + sizeof *fs->trims;
    fs->write_pages = (uint32_t)MIN(fs->write_pages, FIXED_WRITE_PAGES + spare / FIXED_SHARE / per_page);
    fs->journal.capacity = (uint32_t)MIN(fs->journal.capacity, least_batch(page_size) + spare / FIXED_SHARE);
    fs->orphans.hold_capacity = options->holds;
    *cache_bytes = cache_least_memory(page_size) + spare - (fs->write_pages - FIXED_WRITE_PAGES) * per_page -
                   (fs->journal.capacity - least_batch(page_size));
    return STATUS_OK;
}

static enum status load(struct fs *fs, const struct fs_options *options)
{
    struct ftl_info volume = crypt_info(fs->crypt, fs->ftl);
    size_t cache_bytes;
    TRY(check_geometry(fs->env, &volume));
    TRY(share_memory(fs, &volume, options, &cache_bytes));
    fs->transaction_pages = volume.transaction_pages;
    fs->value = env_allocate(fs->env, 1, volume.page_size);
    if (!fs->value)
        return STATUS_NO_MEMORY;
    TRY(read_superblock(fs, &volume));
    fs->layout = layout_of(&fs->superblock, &volume);
    TRY(take_buffers(fs));
    TRY(cache_init(&fs->cache, fs->ftl, fs->env, &fs->layout, cache_bytes, options->memory_bytes != 0));
    fs->cache.crypt = fs->crypt;
    fs->cache.remembers_losses = !fs->repairing;
    struct path root;
    TRY(explain(fs, "the root of the tree", path_root(&fs->cache, &root)));
    TRY(explain(fs, "the intent log", replay_log(fs, volume.scanned)));
    if (fs->repairing)
        return STATUS_OK;
    if (CHIPFS_WITH_WRITE && CHIPFS_WITH_VERSION_1 && volume.scanned)
        TRY(sweep_unused_pages(fs));
    fs->cache.remembers_losses = false;
    fs->unconfirmed = volume.unsettled || fs->cache.lost;
    return !CHIPFS_WITH_WRITE || fs->read_only ? STATUS_OK : orphans_notice(fs);
}

static enum status open_volume(struct ftl *ftl, const struct env *env, const struct fs_options *options,
                               bool repairing, struct fs **opened)
{
    struct fs *fs = env_allocate(env, 1, sizeof *fs);
    if (!fs)
        return STATUS_NO_MEMORY;
    fs->ftl = ftl;
    fs->crypt = options->crypt;
    fs->env = env;
    fs->codec = options->codec;
    fs->read_only = options->read_only;
    fs->repairing = repairing;
    fs->partial_page = fs->inflated_page = NO_PAGE;
    enum status status = load(fs, options);
    if (status == STATUS_OK)
        *opened = fs;
    else
        fs_abandon(fs);
    return status;
}

enum status fs_open(struct ftl *ftl, const struct env *env, const struct fs_options *options, struct fs **fs)
{
    return open_volume(ftl, env, options, false, fs);
}

enum status fs_open_for_repair(struct ftl *ftl, const struct env *env, const struct fs_options *options,
                               struct fs **fs)
{
    TRY(open_volume(ftl, env, options, true, fs));
    enum status status = options->read_only ? STATUS_OK : commit_checkpoint_next(*fs);
    if (status != STATUS_OK)
        fs_abandon(*fs);
    return status;
}

/* An orphan that cannot be reclaimed now is no reason to lose the rest: the next open finds it. */
static enum status finish(struct fs *fs)
{
    if (!fs->changed && (!fs->unconfirmed || fs->stopped != STATUS_OK))
        return STATUS_OK;
    if (!fs->changed || ftl_info(fs->ftl).worn_out)
        return fs_flush(fs);
    orphans_release_all(fs);
    (void)prepare_to_change(fs);
    return commit(fs, COMMIT_LAST);
}

enum status fs_close(struct fs *fs)
{
    enum status status = CHIPFS_WITH_WRITE ? finish(fs) : STATUS_OK;
    if (CHIPFS_WITH_WRITE && status == STATUS_OK && change_allowed(fs) == STATUS_OK &&
        !ftl_info(fs->ftl).worn_out)
        status = crypt_finish(fs->crypt, fs->ftl);
    fs_abandon(fs);
    return status;
}
