#include "fuse/options.h"

#include <assert.h>
#include <grp.h>
#include <pwd.h>
#include <stdlib.h>
#include <string.h>

#include "base/util.h"
#include "host/parse.h"

enum { HOUR = 3600, DAY = 24 * HOUR, YEAR = 365 * DAY, CACHE_MAX = 1 << 30 };

static const struct {
    const char *on, *off;
    enum mount_flag flag;
} switches[] = {
    {"ro", "rw", MOUNT_READ_ONLY},
    {"suid", "nosuid", MOUNT_SUID},
    {"dev", "nodev", MOUNT_DEV},
    {"noexec", "exec", MOUNT_NOEXEC},
    {"sync", "async", MOUNT_SYNC},
    {"dirsync", NULL, MOUNT_DIRSYNC},
    {"acl", "noacl", MOUNT_ACL},
    {"allow_other", NULL, MOUNT_ALLOW_OTHER},
    {"allow_root", NULL, MOUNT_ALLOW_ROOT},
    {"auto_unmount", NULL, MOUNT_AUTO_UNMOUNT},
};

/* Meant for mount(8) itself, always so, or about access times, which reading never changes. */
static const char *const without_effect[] = {
    "defaults", "auto",       "noauto",   "user",       "users",    "nouser",     "owner",
    "group",    "nofail",     "_netdev",  "comment",    "silent",   "loud",       "default_permissions",
    "atime",    "noatime",    "diratime", "nodiratime", "relatime", "norelatime", "nostrictatime",
    "lazytime", "nolazytime",
};

struct mount_options mount_options_default(void)
{
    return (struct mount_options){.uid = MOUNT_AS_STORED,
                                  .gid = MOUNT_AS_STORED,
                                  .umask = MOUNT_AS_STORED,
                                  .commit_seconds = 5,
                                  .quiet_seconds = 0.5,
                                  .patrol_seconds = DAY};
}

static bool set_id(uint32_t *id, const char *value)
{
    uint64_t number;
    if (!parse_size(value, &number) || number >= MOUNT_AS_STORED)
        return false;
    *id = (uint32_t)number;
    return true;
}

static bool set_uid(struct mount_options *options, const char *value)
{
    if (set_id(&options->uid, value))
        return true;
    const struct passwd *user = getpwnam(value);
    if (user)
        options->uid = user->pw_uid;
    return user != NULL;
}

static bool set_gid(struct mount_options *options, const char *value)
{
    if (set_id(&options->gid, value))
        return true;
    const struct group *group = getgrnam(value);
    if (group)
        options->gid = group->gr_gid;
    return group != NULL;
}

static bool set_umask(struct mount_options *options, const char *value)
{
    unsigned long mask = strtoul(value, NULL, 8);
    options->umask = (uint32_t)mask;
    return value[strspn(value, "01234567")] == '\0' && mask <= 0777;
}

static bool set_seconds(double *seconds, const char *value, double most)
{
    return parse_real(value, seconds) && *seconds >= 0 && *seconds <= most;
}

static bool set_commit(struct mount_options *options, const char *value)
{
    options->quiet_seconds = HOUR;
    return set_seconds(&options->commit_seconds, value, HOUR);
}

static bool set_patrol(struct mount_options *options, const char *value)
{
    return set_seconds(&options->patrol_seconds, value, YEAR);
}

static bool set_cache(struct mount_options *options, const char *value)
{
    uint64_t bytes = SIZE_MAX;
    if (strcmp(value, "least") != 0 && (!parse_size(value, &bytes) || bytes == 0 || bytes > CACHE_MAX))
        return false;
    options->cache_bytes = (size_t)bytes;
    return true;
}

static bool set_blocks(struct mount_options *options, const char *value)
{
    struct block_range *range = &options->range;
    return parse_pair(value, ':', &range->first, &range->count) && range->count > 0 &&
           range->first <= UINT32_MAX - range->count;
}

static bool add_plugin(struct mount_options *options, const char *value)
{
    if (options->plugin_count == PLUGINS_MAX)
        return false;
    options->plugins[options->plugin_count++] = value;
    return true;
}

static const struct setting {
    const char *name, *takes;
    bool (*set)(struct mount_options *options, const char *value);
} settings[] = {
    {"uid", "a user's name or number", set_uid},
    {"gid", "a group's name or number", set_gid},
    {"umask", "an octal mask up to 777", set_umask},
    {"commit", "seconds, from 0 to 3600", set_commit},
    {"patrol", "seconds, from 0 to a year's", set_patrol},
    {"cache", "a size up to 1G, or least", set_cache},
    {"blocks", "FIRST:COUNT", set_blocks},
    {"plugin", "a file, up to 16 times", add_plugin},
};

/* False unless the option is one whose value is kept as text. */
static bool set_text(struct mount_options *options, const char *name, const char *value)
{
    size_t kind = 0;
    while (kind < POLICY_KINDS && strcmp(name, policy_keys[kind]) != 0)
        kind++;
    if (kind < POLICY_KINDS)
        options->policies[kind] = value;
    else if (strcmp(name, "chip") == 0)
        options->chip = value;
    else if (strcmp(name, "chip-file") == 0)
        options->chip_file = value;
    else if (strcmp(name, "volume") == 0)
        options->volume = value;
    else if (strcmp(name, "key_file") == 0)
        options->key_file = value;
    else if (strcmp(name, "record") == 0)
        options->record = value;
    else
        return false;
    return true;
}

static const struct setting *find_setting(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(settings); i++)
        if (strcmp(name, settings[i].name) == 0)
            return &settings[i];
    return NULL;
}

static bool flip_switch(struct mount_options *options, const char *name)
{
    for (size_t i = 0; i < COUNT_OF(switches); i++) {
        bool on = strcmp(name, switches[i].on) == 0;
        uint32_t flag = switches[i].flag, flags = on ? options->flags | flag : options->flags & ~flag;
        if (!on && !(switches[i].off && strcmp(name, switches[i].off) == 0))
            continue;
        if (options->switched & flag && flags != options->flags)
            options->overruled = on ? switches[i].off : switches[i].on;
        options->switched |= flag;
        options->flags = flags;
        return true;
    }
    return false;
}

static bool has_no_effect(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(without_effect); i++)
        if (strcmp(name, without_effect[i]) == 0)
            return true;
    return !name[0] || strncasecmp(name, "x-", 2) == 0;
}

void mount_options_note(struct mount_options *options, const char *name, const char *value)
{
    if (!value)
        return;
    size_t i = 0;
    while (i < options->value_count && strcmp(options->values[i].name, name) != 0)
        i++;
    assert(i < MOUNT_VALUES_MAX);
    if (i == options->value_count)
        options->value_count++;
    else if (strcmp(options->values[i].value, value) != 0)
        options->values[i].dropped = options->values[i].value;
    options->values[i].name = name;
    options->values[i].value = value;
}

/* `value` is NULL if there was no equals sign. */
static enum status apply(struct mount_options *options, const char *name, const char *value, bool sloppy,
                         struct error *error)
{
    bool text = set_text(options, name, value);
    const struct setting *setting = find_setting(name);
    if ((text || setting) && (!value || !value[0]))
        return FAIL(error, STATUS_INVALID, "the option %s= needs a value", name);
    if (setting && !setting->set(options, value))
        return FAIL(error, STATUS_INVALID, "%s= takes %s, not '%s'", name, setting->takes, value);
    if (text || (setting && setting->set != add_plugin))
        mount_options_note(options, name, value);
    if (text || setting || has_no_effect(name))
        return STATUS_OK;
    if (flip_switch(options, name))
        return value ? FAIL(error, STATUS_INVALID, "the option %s takes no value", name) : STATUS_OK;
    if (strcmp(name, "remount") == 0)
        return FAIL(error, STATUS_INVALID, "a volume cannot be remounted: unmount it, and mount it again");
    return sloppy ? STATUS_OK : FAIL(error, STATUS_INVALID, "unknown mount option '%s'", name);
}

/* As strsep at a comma, taking the backslashes out. */
static char *next_item(char **rest)
{
    char *item = *rest, *from = item, *to = item;
    while (*from && *from != ',') {
        from += from[0] == '\\' && from[1];
        *to++ = *from++;
    }
    *rest = *from ? from + 1 : NULL;
    *to = '\0';
    return item;
}

enum status mount_options_parse(struct mount_options *options, char *list, bool sloppy, struct error *error)
{
    while (list) {
        char *value = next_item(&list);
        const char *name = strsep(&value, "=");
        TRY(apply(options, name, value, sloppy, error));
    }
    if (options->flags & MOUNT_ACL && (options->uid & options->gid & options->umask) != MOUNT_AS_STORED)
        return FAIL(error, STATUS_INVALID,
                    "acl obeys the stored permissions, so it cannot go with uid=, gid= or umask=");
    return STATUS_OK;
}
