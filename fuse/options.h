/* The options of `mount -o`, as a user, mount(8) or fstab spells them. */
#ifndef FUSE_OPTIONS_H
#define FUSE_OPTIONS_H

#include "ftl/ftl.h"
#include "host/error.h"
#include "stress/policy/policies.h"

enum mount_flag {
    MOUNT_READ_ONLY = 1 << 0,
    MOUNT_ALLOW_OTHER = 1 << 1,
    MOUNT_ALLOW_ROOT = 1 << 2,
    MOUNT_AUTO_UNMOUNT = 1 << 3,
    MOUNT_SUID = 1 << 4,
    MOUNT_DEV = 1 << 5,
    MOUNT_NOEXEC = 1 << 6,
    MOUNT_SYNC = 1 << 7,
    MOUNT_DIRSYNC = 1 << 8,
    MOUNT_ACL = 1 << 9,
};

/* For `uid`, `gid` and `umask`: show what is stored. */
#define MOUNT_AS_STORED UINT32_MAX

enum { MOUNT_VALUES_MAX = 32 };

struct mount_options {
    uint32_t flags; /* of enum mount_flag */
    uint32_t uid, gid, umask;
    double commit_seconds; /* the age that unsynced changes may reach */
    double quiet_seconds;  /* the same, once no more changes come */
    double patrol_seconds; /* for an idle volume to be read through once; 0 is never */
    size_t cache_bytes;    /* 0 for the default; SIZE_MAX for the least, as in firmware */
    struct block_range range;
    /* NULL if not given. */
    const char *chip, *chip_file, *volume, *record, *key_file;
    const char *plugins[PLUGINS_MAX];
    size_t plugin_count;
    const char *policies[POLICY_KINDS];

    /* What has been given so far, so that a repeat never passes in silence. */
    struct {
        const char *name, *value;
        const char *dropped; /* NULL, or an earlier and different value */
    } values[MOUNT_VALUES_MAX];
    size_t value_count;
    uint32_t switched;     /* of enum mount_flag */
    const char *overruled; /* NULL, or a switch whose opposite came later and so counts, as in mount(8) */
};

struct mount_options mount_options_default(void);

/* Notes that an option now has this value, unless that is NULL. */
void mount_options_note(struct mount_options *options, const char *name, const char *value);

/* Applies a list that is split by commas; a backslash protects the next character. `list` is cut up in
 * place, and `options` points into it. `sloppy` passes over unknown names. STATUS_INVALID otherwise. */
enum status mount_options_parse(struct mount_options *options, char *list, bool sloppy, struct error *error);

#endif
