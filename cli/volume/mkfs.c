#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "backends/contents.h"
#include "backends/emu/emu.h"
#include "base/util.h"
#include "cli/common/output.h"
#include "cli/common/overwrite.h"
#include "cli/common/progress.h"
#include "cli/volume/describe.h"
#include "ftl/inspect.h"
#include "host/parse.h"
#include "host/uuid.h"
#include "mkfs/mkfs.h"

struct job {
    const struct arguments *arguments;
    struct mkfs_plan plan;
    struct import_source source;
    struct stat image;
    struct volume volume;
    struct mkfs_report report;
    struct progress progress;
    uint64_t total_work;
    uint32_t bad_blocks;
};

static struct timestamp epoch_as_now(void *context)
{
    const struct job *job = (const struct job *)((const char *)context - offsetof(struct job, volume));
    return (struct timestamp){.seconds = job->source.epoch};
}

static bool show_progress(void *context, uint64_t done)
{
    struct job *job = context;
    return progress_update(&job->progress, done, job->total_work);
}

static void read_source(struct job *job)
{
    const struct arguments *arguments = job->arguments;
    struct import_source *source = &job->source;
    const char *owner = option_text(arguments, "owner"), *epoch = getenv("SOURCE_DATE_EPOCH");
    *source = (struct import_source){.directory = option_text(arguments, "from"),
                                     .set_owner = owner != NULL,
                                     .uid = getuid(),
                                     .gid = getgid(),
                                     .clamp_times = epoch && epoch[0],
                                     .context = job,
                                     .progress = show_progress};
    if (owner && (!parse_pair(owner, ':', &source->uid, &source->gid) || source->uid == UINT32_MAX ||
                  source->gid == UINT32_MAX))
        usage_error(arguments, "--owner takes UID:GID in numbers, such as 0:0, not '%s'", owner);
    if (source->clamp_times)
        source->epoch = (int64_t)argument_number(arguments, "SOURCE_DATE_EPOCH", epoch, 0, INT64_MAX);
}

static void read_disk_plan(const struct arguments *arguments, struct mkfs_plan *plan)
{
    options_exclusive(arguments, "disk", "from", NULL);
    options_exclusive(arguments, "disk", "owner", NULL);
    options_exclusive(arguments, "disk", "encrypt", NULL);
    plan->disk = option_given(arguments, "disk");
    plan->disk_size = option_number(arguments, "size", 0, DISK_BLOCK_SIZE, INT64_MAX);
    if (plan->disk_size && !plan->disk)
        usage_error(arguments, "--size needs --disk; --blocks sets the size of a filesystem");
    if (plan->disk_size % DISK_BLOCK_SIZE != 0)
        usage_error(arguments, "--size takes a multiple of 4K");
}

static void read_plan(struct job *job)
{
    const struct arguments *arguments = job->arguments;
    const char *label = option_text(arguments, "label"), *uuid = option_text(arguments, "uuid");
    bool no_compress = option_given(arguments, "no-compress") || option_given(arguments, "firmware");
    options_exclusive(arguments, "firmware", "disk", NULL);
    read_source(job);
    job->plan = (struct mkfs_plan){
        .ftl = {.range = option_range(arguments, "blocks"),
                .no_parity = option_given(arguments, "no-parity"),
                .redundant = option_given(arguments, "redundant")},
        .fs = {.label = label, .no_compress = no_compress, .uid = job->source.uid, .gid = job->source.gid},
        .source = job->source.directory ? &job->source : NULL};
    read_disk_plan(arguments, &job->plan);
    if (option_given(arguments, "key-file") && !option_given(arguments, "encrypt"))
        usage_error(arguments, "--key-file needs --encrypt");
    if (label && strlen(label) > FS_LABEL_MAX)
        usage_error(arguments, "a label has at most %d bytes, and this one has %zu", FS_LABEL_MAX,
                    strlen(label));
    if (uuid && !uuid_parse(uuid, job->plan.ftl.uuid))
        usage_error(arguments, "--uuid takes 32 hex digits in groups of 8-4-4-4-12, not '%s'", uuid);
}

/* After the rehearsal, so that a reproducible UUID depends on the tree. */
static bool choose_uuid(struct job *job)
{
    const char *label = job->plan.fs.label ? job->plan.fs.label : "";
    uint64_t contents = job->volume.env.crc32(job->report.tree.fingerprint ^ job->report.ftl.range.first,
                                              (const uint8_t *)label, strlen(label));
    if (option_given(job->arguments, "uuid"))
        return true;
    /* The UUID is stored in the clear, so it must not tell of encrypted files. */
    if (job->source.clamp_times && !job->plan.key)
        uuid_from_seed(contents << 32 ^ (uint64_t)job->source.epoch, job->plan.ftl.uuid);
    else if (!uuid_random(job->plan.ftl.uuid))
        return !fail("cannot make a UUID: %s; give one with --uuid", strerror(errno));
    return true;
}

/* Sets a bit in `bad` for each block of the range that carries a mark, or that an old volume has retired. */
static enum status find_bad_blocks(struct job *job, uint8_t *bad)
{
    struct flash *flash = job->volume.device->flash;
    struct block_range range = volume_blocks(&job->volume);
    struct ftl *old = volume_peek(&job->volume, job->volume.range);
    struct block_range known = old ? ftl_info(old).range : (struct block_range){0};
    enum status status = STATUS_OK;
    for (uint32_t block = range.first; block < range.first + range.count && status == STATUS_OK; block++) {
        enum ftl_block_use use =
            block - known.first < known.count ? ftl_block_report(old, block).use : FTL_BLOCK_FREE;
        bool is_bad = use == FTL_BLOCK_BAD_PROGRAM || use == FTL_BLOCK_BAD_ERASE;
        if (!is_bad)
            status = flash->ops->is_marked_bad(flash, block, &is_bad);
        if (is_bad)
            bit_set(bad, block);
        job->bad_blocks += is_bad;
    }
    if (old)
        ftl_abandon(old);
    return status;
}

static void blame_bad_blocks(const struct job *job)
{
    const struct flash_geometry *geometry = &job->volume.device->flash->geometry;
    struct error marks = {""};
    if (geometry->kind == FLASH_NAND && job->bad_blocks > geometry->max_bad_blocks)
        error_format(&marks,
                     ". The datasheet allows %" PRIu32
                     " on the chip, so the marks may be a controller's data: see 'chipfs erase --help'",
                     geometry->max_bad_blocks);
    message("%s: %" PRIu32 " of the %" PRIu32
            " blocks are marked bad, and a volume cannot be laid out around "
            "them; nothing was changed, and --blocks can avoid them%s",
            job->volume.name, job->bad_blocks, volume_blocks(&job->volume).count, marks.text);
}

/* Whether a chip with no bad blocks would have taken an empty volume. */
static bool suits_a_sound_chip(struct job *job)
{
    struct mkfs_plan plan = {.ftl = job->plan.ftl};
    struct mkfs_report report;
    struct error error;
    return mkfs_rehearse(&job->volume.device->flash->geometry, &job->volume.env, &plan, &report, &error) ==
           STATUS_OK;
}

static bool rehearse(struct job *job)
{
    struct volume *volume = &job->volume;
    const struct mkfs_report *report = &job->report;
    struct error error = {""};
    job->total_work = job->plan.source ? import_estimate_work(&job->source) : 0;
    job->progress = progress_start("measuring", NULL);
    const struct flash_geometry *geometry = &volume->device->flash->geometry;
    uint8_t *bad = must_have(calloc(DIV_ROUND_UP(geometry->blocks, 8), 1));
    enum status status = volume->device->created ? STATUS_OK : find_bad_blocks(job, bad);
    job->plan.bad_blocks = bad;
    if (status == STATUS_OK)
        status = mkfs_rehearse(geometry, &volume->env, &job->plan, &job->report, &error);
    job->plan.bad_blocks = NULL;
    free(bad);
    if (status == STATUS_OK)
        return true;
    if (report->missing_bytes)
        message("%s does not fit on %s: it needs about %s more than the %s that the volume holds",
                job->source.directory, volume->name, size_text(report->missing_bytes).text,
                size_text((uint64_t)report->fs.pages * report->fs.page_size).text);
    else if (error.text[0])
        message("%s", error.text);
    else if (status != STATUS_LINK && status != STATUS_INTERRUPTED && job->bad_blocks > 0 &&
             suits_a_sound_chip(job))
        blame_bad_blocks(job);
    else
        volume_fail(volume, status);
    return false;
}

/* Makes a range that was blank so again, so that the same command works the next time. */
static enum status take_back(struct job *job)
{
    struct flash *flash = job->volume.device->flash;
    struct block_range range = volume_blocks(&job->volume);
    for (uint32_t block = range.first; block < range.first + range.count; block++) {
        enum contents contents;
        TRY(contents_identify(flash, block, 1, &contents, &(uint32_t){0}));
        if (contents != CONTENTS_BLANK)
            TRY(flash->ops->erase(flash, block));
    }
    return STATUS_OK;
}

static bool build(struct job *job)
{
    struct volume *volume = &job->volume;
    struct error error;
    job->total_work = job->report.tree.work;
    job->progress = progress_start("copying", NULL);
    enum status status = mkfs_build(volume->device->flash, &volume->env, &job->plan, &job->report, &error);
    progress_erase();
    if (status == STATUS_OK)
        return true;
    if (!error.text[0])
        volume_explain(volume, status, &error);
    bool partly = job->report.tree.work > 0 && !volume->device->created;
    if (status == STATUS_INTERRUPTED && !volume->device->created && !option_given(job->arguments, "force"))
        partly = take_back(job) != STATUS_OK;
    message("%s%s", error.text, partly ? "; the volume holds only a part of the tree" : "");
    return false;
}

static void print_result(const struct job *job)
{
    const struct import_report *tree = &job->report.tree;
    if (tree->xattrs_refused)
        message("%s: %" PRIu64 " system attributes other than POSIX ACLs were left out",
                job->source.directory, tree->xattrs_refused);
    if (option_given(job->arguments, "quiet"))
        return;
    bool as_json = option_given(job->arguments, "json");
    const char *chip = job->volume.device->flash->geometry.name;
    describe_volume(&(struct description){chip, NULL, job->report.ftl, job->report.fs, job->report.disk},
                    as_json);
    if (job->plan.source && !as_json)
        print_field("Copied", "%s; files: %" PRIu64 ", directories: %" PRIu64, size_text(tree->bytes).text,
                    tree->files, tree->directories);
}

static bool plan_encryption(struct job *job)
{
    struct volume *volume = &job->volume;
    if (!option_given(job->arguments, "encrypt"))
        return true;
    job->plan.key = &volume->key.source;
    if (volume->device->flash->geometry.kind == FLASH_NOR)
        job->plan.ftl.page_extra = CRYPT_OVERHEAD;
    return key_input_read_new(&volume->key, option_text(job->arguments, "key-file"), "key-file");
}

static bool make(struct job *job)
{
    struct volume *volume = &job->volume;
    if (job->source.clamp_times)
        volume->env.now = epoch_as_now;
    if (volume->device->emu && stat(volume->name, &job->image) == 0)
        job->source.leave_out = &job->image;
    /* Only a file can be handed to a programmer. */
    job->plan.unplaced = job->plan.source && volume->device->emu;
    struct block_range range = volume_blocks(volume);
    struct error error;
    if (device_check_fit(volume->device, &error) != STATUS_OK ||
        device_check_unlocked(volume->device, range.first, range.count, &error) != STATUS_OK)
        return !fail("%s: %s", volume->name, error.text);
    bool checked = volume->device->created || option_given(job->arguments, "force");
    if (!rehearse(job) || !(checked || volume_is_vacant(volume)) || !choose_uuid(job) || !build(job))
        return false;
    if (volume->device->created && emu_publish(volume->device->emu, &error) != STATUS_OK)
        return !fail("%s", error.text);
    print_result(job);
    return true;
}

static int run(const struct arguments *arguments)
{
    struct job job = {.arguments = arguments};
    read_plan(&job);
    options_exclusive(arguments, "quiet", "json", NULL);
    struct device_options options = device_options_from(arguments, false);
    options.create = options.unnamed = true;
    if (!volume_attach(&job.volume, arguments->operands[0], &options, job.plan.ftl.range))
        return EXIT_FAILURE;
    bool made = plan_encryption(&job) && make(&job);
    volume_abandon(&job.volume);
    return made ? EXIT_SUCCESS : EXIT_FAILURE;
}

const struct command mkfs_command = {
    .name = "mkfs",
    .operands = "DEVICE",
    .summary = "make a volume, empty or from a folder",
    .description = "With --chip, a missing file becomes a new emulated chip with no bad blocks.\n"
                   "Blocks that hold data are refused without --force. Erase counts and bad blocks\n"
                   "carry over from an earlier volume.\n"
                   "\n"
                   "--from needs neither FUSE nor root, and checks that the tree fits before it\n"
                   "writes. With SOURCE_DATE_EPOCH set, the same tree gives the same image,\n"
                   "unless it is encrypted.",
    .example = "chipfs mkfs chip.img --chip XT26G01C --label logs\n"
               "chipfs mkfs factory.img --chip XT25W02E --blocks 16:48 --from config --owner 0:0",
    .options =
        (const struct command_option[]){
            {"from", "DIR", "copy this folder in", 0},
            {"label", "L", "name the volume, in up to 64 bytes", 'L'},
            {"blocks", "FIRST:COUNT", "use these blocks alone, and leave the others untouched", 0},
            {"firmware", NULL,
             "make a volume that firmware can mount in a fixed memory; it is not compressed", 0},
            {"redundant", NULL,
             "keep parity over groups of blocks, so that any one block may be lost; it takes about a tenth "
             "of the space",
             0},
            {"no-compress", NULL, "never compress file data", 0},
            {"no-parity", NULL,
             "store data in the page of each NAND block that would hold parity; a lost page then cannot be "
             "rebuilt",
             0},
            {"encrypt", NULL, "encrypt the files, their names and all else about them", 0},
            {"key-file", "FILE",
             "the key for that: 32 random bytes, or a passphrase; without it, a terminal is asked", 0},
            {"owner", "UID:GID", "set the owner of the root directory, and of all that --from copies", 0},
            {"uuid", "UUID", "use this UUID, and not a newly made one", 'U'},
            {"disk", NULL, "make no filesystem, but a block device for 'nbdkit chipfs' to serve", 0},
            {"size", "SIZE", "make that disk smaller than the blocks allow", 0},
            {"force", NULL, "replace whatever the blocks hold", 'f'},
            {"quiet", NULL, "print no summary", 'q'},
            JSON_OPTION,
            DEVICE_OPTIONS,
            {0}},
    .run = run,
};
