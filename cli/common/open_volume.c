#include "cli/common/open.h"

#include <assert.h>
#include <inttypes.h>
#include <stdlib.h>

#include "backends/contents.h"
#include "backends/emu/emu.h"
#include "cli/common/output.h"
#include "cli/common/stray_volume.h"
#include "host/codec.h"
#include "host/env.h"

static void log_line(void *context, enum log_level level, const char *format, va_list arguments)
{
    struct volume *volume = context;
    struct error line;
    vsnprintf(line.text, sizeof line.text, format, arguments);
    if (level == LEVEL_ERROR)
        volume->reason = line;
    if (volume->verbose || (level == LEVEL_WARNING && !volume->quiet))
        message_at(level, "%s: %s", volume->name, line.text);
}

static void explain_stray(const struct volume *volume, const struct stray_volume *stray, struct error *error)
{
    error_format(error, "%s: %s; %s", volume->name, stray_volume_text(stray),
                 stray_volume_needs_salvage(stray) ? "'chipfs extract --salvage' gets its files"
                                                   : "'chipfs mount -r' and 'chipfs extract' read it, and "
                                                     "what they give can go to 'chipfs mkfs --from'");
}

static void adopt(struct volume *volume, struct stray_volume *stray)
{
    volume->stray = stray;
    volume->device->flash = stray_volume_flash(stray);
    volume->reason.text[0] = '\0';
    message_at(LEVEL_WARNING, "%s: %s; reading it as that", volume->name, stray_volume_text(stray));
}

/* NULL if the device cannot be read that way. */
static struct foreign_source *open_foreign(const struct volume *volume, struct error *error)
{
    struct foreign_request request = {.name = volume->name,
                                      .device = volume->device,
                                      .part = volume->part,
                                      .is_hasty = volume->reach.hasty,
                                      .maps_own = volume->reach.only_foreign};
    struct foreign_source *source = NULL;
    foreign_open(&request, &source, error);
    return source;
}

/* A chipfs volume in an odd dump may have another system's image among its files. */
static bool hides_own_volume(const struct volume *volume, const struct foreign_source *source)
{
    bool is_dump = !volume->device || (volume->device->emu && emu_is_bare_dump(volume->device->emu));
    struct stray_volume *stray = is_dump && foreign_has_unknown(source)
                                     ? stray_volume_find(volume->name, volume->device, 0, false)
                                     : NULL;
    stray_volume_free(stray);
    return stray != NULL;
}

/* Sets `volume->foreign` if another system has written something here. */
static bool find_foreign(struct volume *volume)
{
    struct foreign_source *source = volume->range.count ? NULL : open_foreign(volume, NULL);
    if (source && foreign_has_contents(source) && !hides_own_volume(volume, source))
        volume->foreign = source;
    else
        foreign_close(source);
    return volume->foreign != NULL;
}

static const char SEE_SCAN[] =
    "'chipfs scan' maps it, and 'chipfs mount -r' or 'chipfs extract' reads its files";

/* For a file that opens as no chip, with the reason in `error`. */
static bool open_dump(struct volume *volume, struct error *error)
{
    static const struct error unreadable = {"the file cannot be read"};
    if (find_foreign(volume)) {
        error_format(error, "%s: no chipfs volume: the file holds %s; %s", volume->name,
                     foreign_contents_text(volume->foreign).text, SEE_SCAN);
        return volume->reach.foreign;
    }
    struct stray_volume *stray = stray_volume_find(volume->name, NULL, volume->range.first, true);
    /* A command that only reads files need not know which part a whole dump is from. */
    bool will_do = volume->reach.salvage ||
                   (stray && volume->reach.foreign && !volume->part && stray_volume_is_in_plain_dump(stray));
    if (stray && will_do &&
        device_attach_flash(stray_volume_flash(stray), &unreadable, &volume->device) == STATUS_OK) {
        adopt(volume, stray);
        return true;
    }
    if (stray && !stray_volume_is_in_plain_dump(stray))
        explain_stray(volume, stray, error);
    if (!stray && volume->reach.salvage)
        volume->foreign = open_foreign(volume, error);
    struct error cause = *error;
    if (!stray)
        error_format(error, "%s (and 'chipfs scan' finds no filesystem in it%s)", cause.text,
                     volume->reach.foreign ? "; 'chipfs extract --salvage' looks for the remains of one"
                                           : "");
    stray_volume_free(stray);
    return volume->foreign != NULL;
}

static bool open_file_or_chip(struct volume *volume, const struct device_options *options)
{
    struct error error;
    enum status status = open_device_quietly(volume->name, options, &volume->device, &error);
    bool is_dump = may_be_dump(volume->name, status), opened = status == STATUS_OK;
    if (!opened)
        volume->device = NULL;
    if ((opened || is_dump) && volume->reach.only_foreign)
        opened = (volume->foreign = open_foreign(volume, &error));
    else if (is_dump)
        opened = open_dump(volume, &error);
    if (opened)
        return true;
    volume_abandon(volume);
    message("%s", error.text);
    return false;
}

bool volume_attach_within(struct volume *volume, const char *name, const struct device_options *options,
                          struct block_range range, struct volume_reach reach)
{
    *volume = (struct volume){
        .name = name, .range = range, .env = host_env(), .part = named_part(options), .reach = reach};
    volume->env.context = volume;
    volume->env.log = log_line;
    if (!open_file_or_chip(volume, options))
        return false;
    if (volume->foreign)
        return true;
    uint32_t blocks = volume->device->flash->geometry.blocks;
    if (range.first + range.count <= blocks)
        return true;
    message("%s: blocks %" PRIu32 ":%" PRIu32 " run past the end of the chip, which has %" PRIu32 " blocks",
            name, range.first, range.count, blocks);
    volume_abandon(volume);
    return false;
}

bool volume_attach(struct volume *volume, const char *name, const struct device_options *options,
                   struct block_range range)
{
    return volume_attach_within(volume, name, options, range, (struct volume_reach){0});
}

/* A volume that is read with the wrong block size may pass for a damaged one. */
static struct stray_volume *find_stray(const struct volume *volume, enum status status, bool salvage)
{
    if (volume->stray || (status != STATUS_UNFORMATTED && status != STATUS_CORRUPT && status != STATUS_LOST))
        return NULL;
    return stray_volume_find(volume->name, volume->device, volume->range.first,
                             salvage && status == STATUS_UNFORMATTED);
}

bool volume_take_foreign(struct volume *volume, enum status status)
{
    return status == STATUS_UNFORMATTED && volume->reach.foreign && !volume->stray && find_foreign(volume);
}

bool volume_look_again(struct volume *volume, enum status status, bool salvage)
{
    if (volume_take_foreign(volume, status))
        return false;
    struct stray_volume *stray = find_stray(volume, status, salvage);
    if (status == STATUS_UNFORMATTED && salvage && !stray && !volume->stray && !volume->range.count)
        volume->foreign = open_foreign(volume, NULL);
    bool is_usable = stray && (salvage || !stray_volume_needs_salvage(stray));
    if (is_usable)
        adopt(volume, stray);
    else
        stray_volume_free(stray);
    return is_usable;
}

/* For a volume whose filesystem failed with `status`. */
static enum status load_disk(struct volume *volume, struct ftl *ftl, enum status status)
{
    enum status found = status == STATUS_LINK ? status : disk_header_read(ftl, &volume->env, &volume->disk);
    if (found != STATUS_OK || volume->takes_disk)
        return found == STATUS_UNFORMATTED ? status : found;
    return FAIL(&volume->reason, STATUS_UNSUPPORTED,
                "the volume is a disk, with no chipfs filesystem; 'nbdkit chipfs device=%s' serves it",
                volume->name);
}

/* Unless a key is given, the filesystem is tried first, which spares a plain volume a read. */
static enum status load_files(struct volume *volume, struct ftl *ftl, struct fs_options options,
                              struct fs **fs)
{
    if (!volume->key.source.secret.bytes) {
        enum status status = fs_open(ftl, &volume->env, &options, fs);
        volume->locked = status == STATUS_NOT_PERMITTED && volume->takes_locked;
        if (status != STATUS_NOT_PERMITTED || volume->locked)
            return volume->locked ? STATUS_OK : status;
    }
    crypt_close(volume->crypt);
    TRY(crypt_open(ftl, &volume->env, &volume->key.source, CRYPT_BATCH_MAX, &volume->crypt));
    options.crypt = volume->crypt;
    return fs_open(ftl, &volume->env, &options, fs);
}

static enum status open_in_least_memory(struct volume *volume, struct ftl *ftl, bool read_only,
                                        struct fs **fs)
{
    enum { OPEN_FILES = 1024 };
    struct fs_options options = {.read_only = read_only,
                                 .memory_bytes = fs_least_memory(ftl_info(ftl).page_size, OPEN_FILES),
                                 .holds = OPEN_FILES};
    TRY(load_files(volume, ftl, options, fs));
    if (!*fs || !fs_compresses(*fs))
        return STATUS_OK;
    fs_abandon(*fs);
    env_log(&volume->env, LEVEL_ERROR, "cache=least needs a volume from 'chipfs mkfs --firmware'");
    return STATUS_UNSUPPORTED;
}

static enum status load(struct volume *volume, struct ftl_options options, size_t cache_bytes)
{
    struct ftl *ftl;
    struct fs *fs = NULL;
    assert(volume->device);
    bool least = cache_bytes == SIZE_MAX;
    options.range = volume->range;
    options.cache_bytes = least ? 1 : 0;
    TRY(ftl_open(volume->device->flash, &volume->env, &options, &ftl));
    struct fs_options fs_options = {
        .read_only = options.read_only, .cache_bytes = cache_bytes, .codec = host_codec()};
    enum status status = least ? open_in_least_memory(volume, ftl, options.read_only, &fs)
                               : load_files(volume, ftl, fs_options, &fs);
    if (status != STATUS_OK) {
        fs = NULL;
        status = load_disk(volume, ftl, status);
    }
    if (status != STATUS_OK) {
        ftl_abandon(ftl);
        return status;
    }
    volume->ftl = ftl;
    volume->fs = fs;
    volume->reason.text[0] = '\0';
    return STATUS_OK;
}

enum status volume_load(struct volume *volume, struct ftl_options options, size_t cache_bytes)
{
    enum status status = load(volume, options, cache_bytes);
    return options.read_only && volume_look_again(volume, status, false) ? load(volume, options, cache_bytes)
                                                                         : status;
}

bool volume_open(struct volume *volume, const struct arguments *arguments, bool read_only,
                 const char *key_file)
{
    struct device_options options = device_options_from(arguments, read_only);
    if (!volume_attach(volume, arguments->operands[0], &options, option_range(arguments, "blocks")))
        return false;
    volume->takes_disk = volume->takes_locked = true;
    if (key_input_read(&volume->key, key_file)) {
        enum status status = volume_load(volume, (struct ftl_options){.read_only = read_only}, 0);
        if (status == STATUS_OK)
            return true;
        volume_fail(volume, status);
    }
    volume_abandon(volume);
    return false;
}

bool volume_check_unprotected(const struct volume *volume, const char *advice)
{
    struct block_range range = ftl_info(volume->ftl).range;
    struct error error;
    if (device_check_fit(volume->device, &error) == STATUS_OK &&
        device_check_unlocked(volume->device, range.first, range.count, &error) == STATUS_OK)
        return true;
    return !fail("%s: %s%s", volume->name, error.text, advice);
}

struct vfs *volume_open_tree(const struct volume *volume, const struct foreign_tree_options *options)
{
    struct vfs *tree = NULL;
    struct error error;
    enum status status = foreign_tree_open(foreign_scan(volume->foreign), options, &tree, &error);
    fflush(stdout);
    if (status == STATUS_UNFORMATTED)
        message("%s: no chipfs volume, and %s; 'chipfs scan' shows what is there", volume->name, error.text);
    else if (status != STATUS_OK)
        message("%s: %s", volume->name,
                status == STATUS_LINK ? foreign_status_text(volume->foreign, status) : error.text);
    return tree;
}

void volume_warn_of_ecc(const struct volume *volume)
{
    if (foreign_ignores_ecc(volume->foreign))
        message_at(LEVEL_WARNING,
                   "%s: the board has an ECC of its own, so flipped bits are not corrected, and only "
                   "the filesystems' checksums guard the files",
                   volume->name);
}

struct block_range volume_blocks(const struct volume *volume)
{
    return volume->range.count ? volume->range
                               : (struct block_range){0, volume->device->flash->geometry.blocks};
}

static void explain_unformatted(const struct volume *volume, struct error *error)
{
    struct flash *flash = volume->device->flash;
    struct block_range range = volume_blocks(volume);
    const char *place = volume->range.count ? "that block range" : "the chip";
    enum contents contents = CONTENTS_OTHER;
    uint32_t block;
    if (volume->stray)
        error_format(error, "%s: too little of the volume is left to find any file", volume->name);
    else if (volume->reason.text[0])
        error_format(error, "%s: no chipfs volume: %s; 'chipfs scan' shows what is there", volume->name,
                     volume->reason.text);
    else if (contents_identify(flash, range.first, range.count, &contents, &block) != STATUS_OK)
        error_format(error, "%s: %s", volume->name, device_link_error(volume->device));
    else if (contents == CONTENTS_BLANK)
        error_format(
            error, "%s: no chipfs volume: %s is not formatted; run 'chipfs mkfs' on it, or see 'chipfs scan'",
            volume->name, place);
    else
        error_format(error,
                     "%s: no chipfs volume: %s holds %s; %s; 'chipfs dump' saves it, 'chipfs mkfs --force' "
                     "replaces it",
                     volume->name, place, contents_text(contents), SEE_SCAN);
}

static const char *advice(enum status status)
{
    switch (status) {
    case STATUS_LOST:
    case STATUS_CORRUPT:
        return "; try 'chipfs fsck', or 'chipfs extract --salvage'";
    case STATUS_TOO_NEW:
        return "; use a newer chipfs";
    case STATUS_NOT_PERMITTED:
        return "; check --key-file";
    default:
        return "";
    }
}

void volume_explain(const struct volume *volume, enum status status, struct error *error)
{
    const char *cause = volume->reason.text[0] ? volume->reason.text : status_text(status);
    if (status == STATUS_LINK)
        cause = device_link_error(volume->device);
    if (status == STATUS_INTERRUPTED || status == STATUS_NO_MEMORY)
        cause = status_text(status);
    struct stray_volume *stray = volume->ftl ? NULL : find_stray(volume, status, false);
    if (stray)
        explain_stray(volume, stray, error);
    else if (status == STATUS_UNFORMATTED)
        explain_unformatted(volume, error);
    else
        error_format(error, "%s: %s%s", volume->name, cause, advice(status));
    stray_volume_free(stray);
}

int volume_fail(const struct volume *volume, enum status status)
{
    struct error error;
    volume_explain(volume, status, &error);
    return fail("%s", error.text);
}

enum status volume_unload(struct volume *volume)
{
    enum status files = volume->fs ? fs_close(volume->fs) : STATUS_OK;
    enum status pages = volume->ftl ? ftl_close(volume->ftl) : STATUS_OK;
    volume->fs = NULL;
    volume->ftl = NULL;
    return files != STATUS_OK ? files : pages;
}

bool volume_close(struct volume *volume)
{
    enum status status = volume_unload(volume);
    if (status != STATUS_OK)
        volume_fail(volume, status);
    volume_abandon(volume);
    return status == STATUS_OK;
}

void volume_abandon(struct volume *volume)
{
    if (volume->fs)
        fs_abandon(volume->fs);
    if (volume->ftl)
        ftl_abandon(volume->ftl);
    crypt_close(volume->crypt);
    volume->crypt = NULL;
    key_input_wipe(&volume->key);
    foreign_close(volume->foreign);
    volume->foreign = NULL;
    device_close(volume->device);
    stray_volume_free(volume->stray);
    volume->stray = NULL;
    volume->fs = NULL;
    volume->ftl = NULL;
    volume->device = NULL;
}
