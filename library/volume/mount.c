/* Formatting, mounting and unmounting, and sharing out the caller's memory. */
#include <string.h>

#include "base/bytes.h"
#include "base/util.h"
#include "library/runtime/error.h"
#include "library/volume/volume.h"

#if !CHIPFS_FIRMWARE
#include "host/codec.h"
#endif

static size_t volume_size(const struct chipfs_config *config)
{
    return sizeof(struct chipfs_volume) + config->max_open * sizeof(struct handle);
}

static enum status open_link(const struct runtime *runtime, enum link_purpose purpose, struct link *link,
                             struct link_needs *needs)
{
    if (CHIPFS_WITH_SPI && runtime->config.spi)
        return link_open_spi(runtime, purpose, link, needs);
    if (CHIPFS_WITH_NOR && runtime->config.nor)
        return link_open_nor(runtime, purpose, link, needs);
#if !CHIPFS_FIRMWARE
    return link_open_device(runtime, purpose, link, needs);
#else
    if (!runtime->config.device)
        return env_refuse(&runtime->env, runtime->config.spi ? "SPI" : "NOR");
    env_log(&runtime->env, LEVEL_ERROR, "only a PC can open a device by its name");
    return STATUS_UNSUPPORTED;
#endif
}

static struct ftl_format_options shape_of(const struct chipfs_config *config)
{
    return (struct ftl_format_options){.range = {config->first_block, config->block_count},
                                       .page_extra = has_key(config) ? CRYPT_OVERHEAD : 0,
                                       .redundant = config->flags & CHIPFS_REDUNDANT};
}

/* What the FTL needs only while it opens is free again before the filesystem takes its share. */
static enum status least_memory(const struct runtime *runtime, const struct link_needs *needs, size_t *bytes)
{
    enum { FTL_ALLOCATIONS = 6 };
    const struct chipfs_config *config = &runtime->config;
    struct ftl_format_options shape = shape_of(config);
    struct ftl_footprint ftl = ftl_footprint(&needs->geometry, &shape);
    if (!ftl.peak) {
        env_log(&runtime->env, LEVEL_ERROR, "no volume fits these blocks");
        return STATUS_INVALID;
    }
    /* A plain volume has more pages, and must be opened to be replaced, or to be refused for what it is. */
    if (has_key(config)) {
        struct ftl_format_options plain = {.range = shape.range, .redundant = shape.redundant};
        ftl.peak = MAX(ftl.peak, ftl_footprint(&needs->geometry, &plain).peak);
    }
    size_t mounted = ftl.resident + (has_key(config) ? key_memory(ftl.page_size) : 0) +
                     fs_least_memory(ftl.page_size - shape.page_extra, config->max_open) +
                     (size_t)FS_ALLOCATIONS * ARENA_OVERHEAD;
    *bytes = volume_size(config) + needs->memory + MAX(ftl.peak, mounted) +
             (size_t)(FTL_ALLOCATIONS + 1) * ARENA_OVERHEAD;
    return STATUS_OK;
}

int chipfs_memory_needed(const struct chipfs_config *config, size_t *bytes)
{
    struct runtime runtime;
    struct link link = {0};
    struct link_needs needs;
    struct chipfs_config as_if = {0};
    if (config)
        memcpy(&as_if, config, MIN(config->struct_size, sizeof as_if));
    as_if.struct_size = sizeof as_if;
    as_if.memory = &as_if;
    as_if.memory_size = 0;
    enum status status = runtime_init(&runtime, &as_if);
    if (status == STATUS_OK)
        status = open_link(&runtime, LINK_MEASURE, &link, &needs);
    if (status == STATUS_OK)
        status = least_memory(&runtime, &needs, bytes);
    if (link.close)
        link.close(&link, &runtime.env);
    return error_of_status(status);
}

static void release(struct chipfs_volume *volume)
{
    const struct env *env = &volume->runtime.env;
    if (volume->fs)
        fs_abandon(volume->fs);
    if (CHIPFS_WITH_ENCRYPTION)
        key_release(&volume->runtime, &volume->encryption);
    if (volume->ftl)
        ftl_abandon(volume->ftl);
    if (volume->link.close)
        volume->link.close(&volume->link, env);
    env_release(env, volume);
}

/* Of the memory beyond the least, the FTL gets half. */
static enum status connect_chip(struct chipfs_volume *volume, enum link_purpose purpose, size_t *ftl_cache)
{
    const struct runtime *runtime = &volume->runtime;
    struct link_needs needs;
    size_t least, given = runtime->config.memory_size;
    TRY(key_check(runtime, purpose == LINK_FORMAT));
    TRY(open_link(runtime, purpose, &volume->link, &needs));
    *ftl_cache = 0;
    if (!runtime->config.memory)
        return STATUS_OK;
    TRY(least_memory(runtime, &needs, &least));
    if (given < least) {
        env_log(&runtime->env, LEVEL_ERROR, "this chip needs %lu bytes of memory", (unsigned long)least);
        return STATUS_NO_MEMORY;
    }
    *ftl_cache = 1 + (given - least) / 2;
    return STATUS_OK;
}

/* Not inlined, so that its stack is free again for what follows. */
__attribute__((noinline)) static enum status create_volume(const struct chipfs_config *config,
                                                           struct chipfs_volume **created)
{
    struct runtime runtime;
    TRY(runtime_init(&runtime, config));
    struct chipfs_volume *volume = *created = env_allocate(&runtime.env, 1, volume_size(&runtime.config));
    if (!volume)
        return STATUS_NO_MEMORY;
    volume->runtime = runtime;
    volume->runtime.env.context = &volume->runtime;
    return STATUS_OK;
}

static enum status open_ftl(struct chipfs_volume *volume, size_t cache_bytes)
{
    const struct chipfs_config *config = &volume->runtime.config;
    struct ftl_options options = {.range = shape_of(config).range,
                                  .read_only = config->flags & CHIPFS_READ_ONLY,
                                  .cache_bytes = cache_bytes};
    struct ftl *ftl;
    TRY(ftl_open(volume->link.flash, &volume->runtime.env, &options, &ftl));
    volume->ftl = ftl;
    return STATUS_OK;
}

static enum status close_ftl(struct chipfs_volume *volume)
{
    struct ftl *ftl = volume->ftl;
    volume->ftl = NULL;
    return ftl_close(ftl);
}

/* A UUID of version 8, whose bits are the maker's to choose. */
static void make_uuid(const struct chipfs_volume *volume, uint8_t uuid[FTL_UUID_SIZE])
{
    const struct env *env = &volume->runtime.env;
    struct timestamp now = env->now(env->context);
    store_le(uuid, 8, (uint64_t)now.seconds);
    store_le(uuid + 8, 4, now.nanoseconds);
    store_le(uuid + 12, 4, volume->link.flash->identity);
    for (uint32_t at = 0; at < FTL_UUID_SIZE; at += 4)
        store_le(uuid + at, 4, env->crc32(at, uuid, FTL_UUID_SIZE));
    uuid[6] = (uint8_t)(0x80 | (uuid[6] & 0x0f));
    uuid[8] = (uint8_t)(0x80 | (uuid[8] & 0x3f));
}

static enum status format_volume(struct chipfs_volume *volume)
{
    const struct chipfs_config *config = &volume->runtime.config;
    struct ftl_format_options options = shape_of(config);
    if (config->flags & CHIPFS_READ_ONLY)
        return STATUS_READ_ONLY;
    if (config->label && strlen(config->label) > FS_LABEL_MAX)
        return STATUS_NAME_TOO_LONG;
    TRY(connect_chip(volume, LINK_FORMAT, &options.cache_bytes));
    if (config->uuid)
        memcpy(options.uuid, config->uuid, sizeof options.uuid);
    else
        make_uuid(volume, options.uuid);
    TRY(ftl_format(volume->link.flash, &volume->runtime.env, &options));
    TRY(open_ftl(volume, options.cache_bytes));
    if (has_key(config))
        TRY(key_apply(&volume->runtime, volume->ftl, true, &volume->encryption));
    struct fs_format_options files = {.label = config->label,
                                      .crypt = volume->encryption.crypt,
                                      .no_compress = !(config->flags & CHIPFS_COMPRESS)};
    TRY(fs_format(volume->ftl, &volume->runtime.env, &files));
    return close_ftl(volume);
}

int chipfs_format(const struct chipfs_config *config)
{
    struct chipfs_volume *volume;
    enum status status = CHIPFS_WITH_WRITE ? create_volume(config, &volume) : STATUS_READ_ONLY;
    if (status == STATUS_OK) {
        status = format_volume(volume);
        release(volume);
    }
    return error_of_status(status);
}

static enum status open_files(struct chipfs_volume *volume)
{
    const struct runtime *runtime = &volume->runtime;
    struct ftl_info info = ftl_info(volume->ftl);
    /* A format that was cut before it stored the key has left no volume, and so no wrong key. */
    if (has_key(&runtime->config) && info.used_pages)
        TRY(key_apply(runtime, volume->ftl, false, &volume->encryption));
    struct fs_options options = {.read_only = runtime->config.flags & CHIPFS_READ_ONLY,
                                 .crypt = volume->encryption.crypt};
    if (runtime->config.memory) {
        /* A volume of version 1 is swept with two bits for each page. */
        size_t kept = (FS_ALLOCATIONS + (info.scanned ? 2U : 0U)) * ARENA_OVERHEAD +
                      (info.scanned ? info.pages / 4 : 0);
        size_t room = arena_largest(&runtime->arena);
        options.memory_bytes = room > kept ? room - kept : 1;
        options.holds = runtime->config.max_open;
    } else {
#if !CHIPFS_FIRMWARE
        options.codec = host_codec();
#endif
    }
    struct fs *fs;
    TRY(fs_open(volume->ftl, &runtime->env, &options, &fs));
    volume->fs = fs;
    return STATUS_OK;
}

static int mount_volume(struct chipfs_volume *volume)
{
    const struct runtime *runtime = &volume->runtime;
    size_t ftl_cache;
    enum status status = connect_chip(volume, LINK_MOUNT, &ftl_cache);
    if (status != STATUS_OK)
        return error_of_status(status);
    status = open_ftl(volume, ftl_cache);
    if (status == STATUS_OK)
        status = open_files(volume);
    if (status == STATUS_NOT_PERMITTED)
        return has_key(&runtime->config) ? CHIPFS_ERR_KEY : CHIPFS_ERR_ENCRYPTED;
    if (status == STATUS_NO_MEMORY && runtime->config.memory)
        env_log(&runtime->env, LEVEL_ERROR,
                "the volume needs more memory, as one does that is redundant or of format version 1");
    if (status != STATUS_OK || !runtime->config.memory || !fs_compresses(volume->fs))
        return error_of_status(status);
    env_log(&runtime->env, LEVEL_ERROR, "the volume uses compression; make it with 'chipfs mkfs --firmware'");
    return CHIPFS_ERR_COMPRESSED;
}

int chipfs_mount(const struct chipfs_config *config, struct chipfs_volume **volume)
{
    struct chipfs_volume *created = NULL;
    *volume = NULL;
    enum status status = create_volume(config, &created);
    if (status != STATUS_OK)
        return error_of_status(status);
    int error = mount_volume(created);
    if (error)
        release(created);
    else
        *volume = created;
    return error;
}

int chipfs_unmount(struct chipfs_volume *volume)
{
    enum status of_files = STATUS_OK, of_ftl = STATUS_OK;
    if (CHIPFS_WITH_WRITE) {
        of_files = fs_close(volume->fs);
        volume->fs = NULL;
        of_ftl = close_ftl(volume);
    }
    release(volume);
    return error_of_status(of_files != STATUS_OK ? of_files : of_ftl);
}
