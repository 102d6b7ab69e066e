#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "backends/bridges/bridge.h"
#include "cli/common/open.h"
#include "cli/common/output.h"
#include "cli/volume/daemon.h"
#include "cli/volume/foreign_wear.h"
#include "fs/vfs.h"
#include "fuse/server/server.h"
#include "stress/workload/recorder.h"

struct mount {
    const struct arguments *arguments;
    struct mount_options options;
    struct plugins plugins;
    struct ftl_policies policies;
    struct recorder *recorder;
    struct volume volume;
};

static struct mount_options read_options(const struct arguments *arguments)
{
    struct mount_options options = mount_options_default();
    options.chip = option_text(arguments, "chip");
    options.range = option_range(arguments, "blocks");
    options.volume = option_text(arguments, "volume");
    options.key_file = option_text(arguments, "key-file");
    mount_options_note(&options, "key_file", options.key_file);
    mount_options_note(&options, "volume", options.volume);
    mount_options_note(&options, "chip", options.chip);
    mount_options_note(&options, "chip-file", option_text(arguments, "chip-file"));
    mount_options_note(&options, "blocks", option_text(arguments, "blocks"));
    for (size_t i = 0; i < arguments->option_count; i++) {
        const struct given_option *given = &arguments->options[i];
        struct error error;
        /* The value is a word of argv, which may be written. */
        if (given->option->letter == 'o' &&
            mount_options_parse(&options, (char *)given->value, option_given(arguments, "sloppy"), &error) !=
                STATUS_OK)
            usage_error(arguments, "%s", error.text);
    }
    for (size_t i = 0; i < options.value_count; i++)
        if (options.values[i].dropped)
            message("warning: %s= is given twice, so '%s' counts and not '%s'", options.values[i].name,
                    options.values[i].value, options.values[i].dropped);
    if (options.overruled)
        message("warning: -o %s is overruled by its opposite, which comes later", options.overruled);
    if (option_given(arguments, "read-only"))
        options.flags |= MOUNT_READ_ONLY;
    return options;
}

/* To mount(8), which hands the flag on, -f means "fake": do all but mount. */
static bool started_by_mount_8(void)
{
    char path[32], name[16] = "";
    snprintf(path, sizeof path, "/proc/%d/comm", getppid());
    FILE *file = fopen(path, "re");
    bool is_mount = file && fgets(name, sizeof name, file) && strcmp(name, "mount\n") == 0;
    if (file)
        fclose(file);
    return is_mount;
}

static bool is_read_only(const struct mount *mount)
{
    return mount->options.flags & MOUNT_READ_ONLY;
}

static void fall_back_to_read_only(struct mount *mount, const char *cause)
{
    if (!is_read_only(mount))
        message_at(LEVEL_WARNING, "%s: mounting read-only: %s", mount->arguments->operands[0], cause);
    mount->options.flags |= MOUNT_READ_ONLY;
}

static enum status load(struct mount *mount, bool read_only)
{
    struct ftl_options options = {.read_only = read_only, .policies = &mount->policies};
    if (mount->recorder)
        recorder_attach(mount->recorder, &options);
    return volume_load(&mount->volume, options, mount->options.cache_bytes);
}

static enum status load_as_far_as_possible(struct mount *mount)
{
    struct volume *volume = &mount->volume;
    enum status status = load(mount, is_read_only(mount));
    if (status == STATUS_TOO_NEW && !is_read_only(mount)) {
        struct error cause = volume->reason;
        TRY(load(mount, true));
        fall_back_to_read_only(mount, cause.text);
        return STATUS_OK;
    }
    if (status == STATUS_OK && fs_info(volume->fs).read_only)
        fall_back_to_read_only(mount, "the chip is worn out; see 'chipfs wear'");
    return status;
}

static bool is_unwritable_image(const char *name)
{
    return !bridge_is_spelling(name) && access(name, R_OK) == 0 && access(name, W_OK) != 0;
}

/* Closes the volume and the device. Once the files are synced, a failure costs no data. */
static struct mount_verdict close_volume(struct volume *volume)
{
    enum status synced = fs_flush(volume->fs);
    enum status closed = volume_unload(volume);
    struct mount_verdict verdict = {.saved = synced == STATUS_OK};
    if (synced != STATUS_OK || closed != STATUS_OK) {
        struct error cause;
        volume_explain(volume, verdict.saved ? closed : synced, &cause);
        error_format(&verdict.line, "%s; %s", cause.text,
                     verdict.saved ? "all data is on the chip, but the volume was not closed"
                                   : "changes since the last sync did not reach the chip");
        message("%s", verdict.line.text);
    } else {
        device_describe_misreads(volume->device, &verdict.line);
    }
    volume_abandon(volume);
    return verdict;
}

static bool stop_recording(struct mount *mount)
{
    struct error error;
    enum status status = recorder_close(mount->recorder, &error);
    mount->recorder = NULL;
    if (status != STATUS_OK)
        message("%s", error.text);
    return status == STATUS_OK;
}

static struct wear_snapshot *take_foreign_wear(void *volume)
{
    struct wear_snapshot *snapshot;
    foreign_wear_take(volume, &(struct health_options){0}, &snapshot);
    return snapshot;
}

static struct server *start_server(struct mount *mount, struct vfs *files)
{
    struct volume *volume = &mount->volume;
    struct server_config config = {.source = volume->name,
                                   .directory = mount->arguments->operands[1],
                                   .options = mount->options,
                                   .device = volume->device,
                                   .env = &volume->env,
                                   .vfs = files,
                                   .ftl = volume->ftl,
                                   .fs = volume->fs,
                                   .foreign_wear = take_foreign_wear,
                                   .context = volume};
    struct server *server;
    struct error error;
    if (server_mount(&config, &server, &error) != STATUS_OK) {
        message("%s", error.text);
        return NULL;
    }
    if (mount->recorder && volume->ftl)
        recorder_start(mount->recorder, ftl_info(volume->ftl).page_size);
    if (!option_given(mount->arguments, "foreground"))
        daemon_ready();
    volume->verbose = true;
    return server;
}

static void warn_of_omission(void *volume, const char *line)
{
    message_at(LEVEL_WARNING, "%s: %s", ((struct volume *)volume)->name, line);
}

static void tell_hidden(void *volume, const char *names)
{
    message_at(LEVEL_INFO, "%s: it also has %s; --volume picks one", ((struct volume *)volume)->name, names);
}

static int serve_foreign(struct mount *mount)
{
    struct volume *volume = &mount->volume;
    struct foreign_tree_options options = {
        .volume = mount->options.volume, .omit = warn_of_omission, .hide = tell_hidden, .context = volume};
    uint64_t unsearched = foreign_scan(volume->foreign)->unsearched;
    if (unsearched)
        message_at(LEVEL_WARNING,
                   "%s: %s of unknown contents were not searched for a squashfs inside a block; 'chipfs "
                   "scan' and 'chipfs extract' search all",
                   volume->name, size_text(unsearched).text);
    struct vfs *tree = volume_open_tree(volume, &options);
    volume_warn_of_ecc(volume);
    struct server *server = tree ? start_server(mount, tree) : NULL;
    if (server)
        server_run(server);
    vfs_close(tree);
    volume_abandon(volume);
    if (server)
        server_end(server, &(struct mount_verdict){.saved = true});
    return server ? EXIT_SUCCESS : EXIT_FAILURE;
}

static int serve(struct mount *mount)
{
    struct volume *volume = &mount->volume;
    struct fs_vfs files = fs_as_vfs(volume->fs);
    struct server *server = start_server(mount, &files.vfs);
    if (!server)
        return EXIT_FAILURE;
    server_run(server);

    struct mount_verdict verdict = close_volume(volume);
    bool recorded = stop_recording(mount);
    server_end(server, &verdict);
    return verdict.saved && recorded ? EXIT_SUCCESS : EXIT_FAILURE;
}

static int open_and_serve(struct mount *mount)
{
    const struct arguments *arguments = mount->arguments;
    if (is_unwritable_image(arguments->operands[0]))
        fall_back_to_read_only(mount, "the image may not be written");
    struct device_options options = device_options_from(arguments, is_read_only(mount));
    options.chip = mount->options.chip;
    if (mount->options.chip_file)
        options.described = read_chip_file(arguments, mount->options.chip_file);
    if (mount->options.volume && !is_read_only(mount))
        return fail("%s: another system's volume can only be read; add -r", arguments->operands[0]);
    struct volume_reach reach = {
        .foreign = is_read_only(mount), .only_foreign = mount->options.volume, .hasty = true};
    if (!volume_attach_within(&mount->volume, arguments->operands[0], &options, mount->options.range, reach))
        return EXIT_FAILURE;
    struct error error;
    if (mount->options.record && recorder_open(mount->options.record, &mount->recorder, &error) != STATUS_OK)
        return fail("%s", error.text);
    if (!key_input_read(&mount->volume.key, mount->options.key_file))
        return EXIT_FAILURE;
    enum status status = mount->volume.foreign ? STATUS_OK : load_as_far_as_possible(mount);
    key_input_wipe(&mount->volume.key);
    if (mount->volume.foreign && mount->options.key_file)
        return fail("%s: a key was given, but this is no encrypted chipfs volume", arguments->operands[0]);
    if (mount->volume.foreign)
        return serve_foreign(mount);
    if (status != STATUS_OK)
        return volume_fail(&mount->volume, status);
    return is_read_only(mount) || volume_check_unprotected(&mount->volume, ", and -o ro does without")
               ? serve(mount)
               : EXIT_FAILURE;
}

static int run(const struct arguments *arguments)
{
    struct mount mount = {.arguments = arguments, .options = read_options(arguments)};
    bool foreground = option_given(arguments, "foreground");
    if (foreground && started_by_mount_8())
        return EXIT_SUCCESS;
    if (!foreground)
        daemon_fork();

    struct error error;
    for (size_t i = 0; i < mount.options.plugin_count; i++)
        if (plugins_load(&mount.plugins, mount.options.plugins[i], &error) != STATUS_OK)
            return fail("%s", error.text);
    if (policies_parse(mount.options.policies, &mount.plugins, &mount.policies, &error) != STATUS_OK)
        usage_error(arguments, "%s", error.text);
    int code = server_can_mount(arguments->operands[1], &error) == STATUS_OK ? open_and_serve(&mount)
                                                                             : fail("%s", error.text);
    volume_abandon(&mount.volume);
    stop_recording(&mount);
    plugins_unload(&mount.plugins);
    return code;
}

const struct command mount_command = {
    .name = "mount",
    .operands = "DEVICE DIR",
    .summary = "mount a volume as a directory",
    .description = "With -r it also mounts what other systems wrote, on a chip or in a dump:\n"
                   "UBIFS, JFFS2, squashfs, littlefs and YAFFS2. Several filesystems get a\n"
                   "folder each, and a volume or partition with none appears as a file.\n"
                   "Returns once the volume is mounted, and from then on logs to syslog. End it\n"
                   "with 'chipfs umount', SIGINT or SIGTERM. The mount options, with\n"
                   "their defaults in brackets, are:\n"
                   "  ro                  read-only: nothing at all is written to the chip\n"
                   "  allow_other         let other users in; allow_root lets root alone in\n"
                   "  acl                 obey POSIX ACLs, and let setfacl set them\n"
                   "  uid=USER,gid=GROUP  show every file as theirs; the stored owners stay\n"
                   "  umask=MASK          show every file with all permissions but these (octal)\n"
                   "  commit=SECONDS      the most that a cut may lose of unsynced work (5)\n"
                   "  sync, dirsync       commit each change at once; dirsync: all but file data\n"
                   "  cache=SIZE          memory for directories and inodes (8M), or least\n"
                   "  patrol=SECONDS      when idle, read the whole volume once in this time, to\n"
                   "                      find fading pages (86400; 0 turns it off)\n"
                   "  suid, dev, noexec   as in mount(8); the default is nosuid,nodev,exec\n"
                   "  auto_unmount        detach the directory if the process is killed\n"
                   "  chip=, chip-file=, blocks=, volume=, key_file=\n"
                   "                      as the options of those names, for fstab\n"
                   "  gc=, placement=, wear=, refresh=, plugin=\n"
                   "                      the FTL's policies, as in 'chipfs stress --help'\n"
                   "  record=FILE         log page accesses, for 'chipfs stress --trace'",
    .example = "chipfs mount chip.img /mnt\nchipfs mount -r ch341a ~/board\n"
               "chipfs mount ftdi ~/chip -o uid=1000,gid=1000",
    .options =
        (const struct command_option[]){
            {"foreground", NULL, "stay until unmounted, and log to stderr", 'f'},
            {"options", "OPTION,...", "mount options, with commas between them", 'o'},
            {"read-only", NULL, "the same as -o ro", 'r'},
            {"sloppy", NULL, "ignore unknown mount options", 's'},
            KEY_FILE_OPTION,
            VOLUME_NAME_OPTION,
            VOLUME_OPTIONS,
            {"no-mtab", NULL, FOR_MOUNT_8, 'n'},
            {"types", "TYPE", FOR_MOUNT_8, 't'},
            {"verbose", NULL, FOR_MOUNT_8, 'v'},
            {0}},
    .run = run,
};
