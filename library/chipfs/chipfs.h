/* chipfs: a power-safe filesystem for raw NAND and NOR flash. This header is the whole interface, on a PC and
 * in firmware. docs/porting.md is the guide.
 *
 * Results. A call gives 0 or more on success, and a negative enum chipfs_error on failure. A call that fails
 * has changed nothing. Where that cannot be had, the volume stops: it gives the same error to every later
 * call that would write, and is whole again at the next mount.
 *
 * Power cuts. After a cut the volume mounts with no repair, and is as it was after some call, no earlier than
 * the last one that synced. These sync: chipfs_sync, chipfs_background and chipfs_unmount; and, unless the
 * volume is mounted with CHIPFS_LAZY, chipfs_close of a file that was changed, chipfs_mkdir, chipfs_remove
 * and chipfs_rename. Times may lag by a minute.
 *
 * Paths begin at the volume's root, with or without a slash. A name has up to CHIPFS_NAME_MAX bytes.
 * Permissions are stored and not checked, and symbolic links are listed and not followed.
 *
 * Threads. Volumes share nothing. One volume takes one call at a time, unless it was given a lock. */
#ifndef CHIPFS_CHIPFS_H
#define CHIPFS_CHIPFS_H

#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

enum { CHIPFS_NAME_MAX = 255, CHIPFS_LABEL_MAX = 64, CHIPFS_UUID_SIZE = 16 };

/* These values never change, and later releases may add more. */
enum chipfs_error {
    CHIPFS_ERR_IO = -1,          /* the bus or the chip failed, or lost power */
    CHIPFS_ERR_DEVICE = -2,      /* no chip answers, or an unknown one, or the device cannot be opened */
    CHIPFS_ERR_BUSY = -3,        /* another program has the device */
    CHIPFS_ERR_DAMAGED = -4,     /* stored data cannot be read, or makes no sense */
    CHIPFS_ERR_UNFORMATTED = -5, /* no volume was found */
    CHIPFS_ERR_TOO_NEW = -6,     /* the volume needs a later release */
    CHIPFS_ERR_READ_ONLY = -7,   /* mounted or built so, write-protected, or worn out */
    CHIPFS_ERR_NO_SPACE = -8,
    CHIPFS_ERR_NO_MEMORY = -9,
    CHIPFS_ERR_INVALID = -10,
    CHIPFS_ERR_UNSUPPORTED = -11, /* this build or this release lacks it */
    CHIPFS_ERR_NOT_FOUND = -12,
    CHIPFS_ERR_EXISTS = -13,
    CHIPFS_ERR_NOT_DIRECTORY = -14,
    CHIPFS_ERR_IS_DIRECTORY = -15,
    CHIPFS_ERR_NOT_EMPTY = -16,
    CHIPFS_ERR_NAME_TOO_LONG = -17,
    CHIPFS_ERR_TOO_BIG = -18,
    CHIPFS_ERR_NO_ATTRIBUTE = -19,
    CHIPFS_ERR_RANGE = -20, /* the result does not fit the buffer */
    CHIPFS_ERR_TOO_MANY_OPEN = -21,
    CHIPFS_ERR_ACCESS = -22,     /* the file was not opened for that */
    CHIPFS_ERR_COMPRESSED = -23, /* the volume may hold compressed files, and there is no memory for those */
    CHIPFS_ERR_ENCRYPTED = -24,  /* the volume is, and no key was given */
    CHIPFS_ERR_KEY = -25,        /* the key is wrong, or the volume is not encrypted */
};

/* A short phrase in lower case, for any value. The log often has more. */
const char *chipfs_strerror(int error);

/* ---- Reaching the chip ---- */

/* Bytes to send from `out`; or, if that is NULL, to receive into `in`. */
struct chipfs_spi_segment {
    const uint8_t *out;
    uint8_t *in;
    size_t length;
};

/* An SPI NAND or SPI NOR chip in mode 0, which the library identifies and drives. */
struct chipfs_spi {
    /* Selects the chip, clocks the segments in order, and deselects it. Gives 0, or anything else if the bus
     * failed. The bytes may be on the stack or in constant data. */
    int (*transfer)(void *context, const struct chipfs_spi_segment *segments, size_t count);
    /* Waits at least so long. */
    void (*delay)(void *context, uint32_t microseconds);
    void *context;
    /* 0, or the most bytes that one transfer can send, and the most that it can receive: 64 or more. */
    uint32_t max_transfer;
};

/* NOR that another driver owns, such as a vendor's. It must take programs of any length at any address, and
 * a second program of the same bytes that clears more bits. Each function gives 0 on success. A
 * read-only mount needs `read` alone. */
struct chipfs_nor {
    int (*read)(void *context, uint32_t address, void *bytes, size_t length);
    /* Never crosses a multiple of 256. */
    int (*program)(void *context, uint32_t address, const void *bytes, size_t length);
    /* One block: 4 KiB if `size` is 1 MiB or less, and else 64 KiB. */
    int (*erase)(void *context, uint32_t address, size_t length);
    void *context;
    uint32_t size; /* of the chip or the partition, in bytes */
};

/* ---- Encryption ---- */

enum { CHIPFS_KEY_SIZE = 32, CHIPFS_NONCE_SIZE = 24, CHIPFS_MAC_SIZE = 16 };

/* A PC has the first. Numbers from CHIPFS_CIPHER_PRIVATE to 255 are for your own, such as a board's AES-GCM.
 */
enum { CHIPFS_CIPHER_XCHACHA20_POLY1305 = 1, CHIPFS_CIPHER_PRIVATE = 128 };

/* One message to encrypt or decrypt. Its buffers never overlap, and may have any alignment. */
struct chipfs_message {
    const uint8_t *key;        /* CHIPFS_KEY_SIZE bytes */
    const uint8_t *nonce;      /* CHIPFS_NONCE_SIZE bytes: 16 random ones, and then zeros */
    const uint8_t *associated; /* authenticated, and not encrypted */
    size_t associated_length;
    const uint8_t *input;
    uint8_t *output;
    size_t length; /* of the plain text. The encrypted text is as long, and the MAC follows it */
};

/* An authenticated cipher. Each function gives 0 on success. Any failure but a wrong MAC is CHIPFS_ERR_IO. */
struct chipfs_cipher {
    /* Bytes that nobody can foresee, and that differ between boards and between boots: every nonce is drawn
     * here, and one that repeats gives data away. Only writing needs this function and the next. */
    int (*random)(void *context, uint8_t *bytes, size_t length);
    int (*encrypt)(void *context, const struct chipfs_message *message);
    /* Gives CHIPFS_ERR_DAMAGED if the MAC is wrong. */
    int (*decrypt)(void *context, const struct chipfs_message *message);
    void *context;
    uint32_t algorithm; /* is stored, and a mount with another is CHIPFS_ERR_UNSUPPORTED */
};

/* ---- Volumes ---- */

enum chipfs_flag {
    CHIPFS_READ_ONLY = 1 << 0,  /* mount: write nothing at all */
    CHIPFS_LAZY = 1 << 1,       /* mount: leave all syncing to chipfs_sync and chipfs_background */
    CHIPFS_FORCE = 1 << 2,      /* format: overwrite a `device` that is not blank */
    CHIPFS_COMPRESS = 1 << 3,   /* format: let a PC compress files. Then it cannot be mounted in `memory` */
    CHIPFS_PASSPHRASE = 1 << 4, /* format: `key` is a passphrase. Then it cannot be mounted with `cipher` */
    CHIPFS_REDUNDANT = 1 << 5,  /* format: keep parity over blocks, so that any one may be lost */
};

enum chipfs_log_level { CHIPFS_LOG_ERROR, CHIPFS_LOG_WARNING, CHIPFS_LOG_INFO };

struct chipfs_time {
    int64_t seconds; /* since 1970 */
    uint32_t nanoseconds;
};

/* Enough `memory` in 32-bit firmware, with four open files, for a volume that is neither encrypted nor
 * redundant. chipfs_memory_needed gives the exact figure for any. A NOR volume of less than 6 MiB keeps its
 * whole map in memory, and so may need more than a larger one. */
#define CHIPFS_MEMORY_NOR_256K  (12 * 1024) /* up to 256 KiB */
#define CHIPFS_MEMORY_NOR_6M    (54 * 1024) /* up to 6 MiB */
#define CHIPFS_MEMORY_NOR_16M   (24 * 1024) /* from 6 to 16 MiB */
#define CHIPFS_MEMORY_NAND_128M (48 * 1024) /* up to 128 MiB, with pages of 2 KiB and ECC of its own */

/* Begin with CHIPFS_CONFIG_INIT, or with zeros and `struct_size`. Zero is the default of every other field.
 * The struct is copied, but what it points to must last as long as the volume, except for `key`. */
struct chipfs_config {
    size_t struct_size; /* lets a later release add fields at the end */
    uint32_t flags;     /* of enum chipfs_flag */

    /* Exactly one of these three. `device` is for a PC, and is spelt as on the command line: "chip.img",
     * "ftdi", "/dev/mtd3". */
    const char *device;
    const struct chipfs_spi *spi;
    const struct chipfs_nor *nor;
    /* The part's name, where it cannot be told: for a bare dump, a new image, or an id that two parts share.
     */
    const char *chip;
    /* The volume's erase blocks. A count of 0 means the whole chip to a format, and "find it" to a mount. */
    uint32_t first_block, block_count;

    /* The library uses this memory and no other, and after a mount nothing fails for lack of it. More than
     * chipfs_memory_needed buys speed. Firmware must give it. On a PC, NULL means the heap. */
    void *memory;
    size_t memory_size;
    /* Files and directories that can be open at once. The default is 4 with `memory`, and else 256. */
    uint32_t max_open;

    void *context; /* for the four functions below */
    /* Without it, times are the system's on a PC, and 1970 in firmware. */
    struct chipfs_time (*now)(void *context);
    /* One line, as for vprintf, with no newline. It says why a call failed, and warns of wear. */
    void (*log)(void *context, enum chipfs_log_level level, const char *format, va_list arguments);
    /* Both or neither. They go around each call on a mounted volume, and are never nested. */
    void (*lock)(void *context);
    void (*unlock)(void *context);

    /* For a format. Without a `uuid`, one is made from the chip's unique id and the time. */
    const char *label;
    const uint8_t *uuid;

    /* With a key, a format makes an encrypted volume, and a mount takes no other. It is CHIPFS_KEY_SIZE
     * random bytes, or on a PC a passphrase. No copy is kept, so wipe it once the call returns. */
    const void *key;
    size_t key_size;
    /* Only with a key. Firmware must give it. On a PC, NULL means libsodium. */
    const struct chipfs_cipher *cipher;
};

#ifdef __cplusplus
#define CHIPFS_CONFIG_INIT                                                                                   \
    ([] {                                                                                                    \
        chipfs_config config{};                                                                              \
        config.struct_size = sizeof config;                                                                  \
        return config;                                                                                       \
    }())
#else
#define CHIPFS_CONFIG_INIT                                                                                   \
    {                                                                                                        \
        .struct_size = sizeof(struct chipfs_config)                                                          \
    }
#endif

struct chipfs_volume;

/* Identifies the chip, and gives the least `memory_size` for formatting or mounting it with this
 * configuration. It needs no `memory`. A `key` and CHIPFS_REDUNDANT each add to it, so give them as the
 * volume has them. A volume of format version 1 needs more: see docs/porting.md. */
int chipfs_memory_needed(const struct chipfs_config *config, size_t *bytes);

/* Replaces what is in the blocks with an empty volume. Erase counts and bad blocks carry over from a volume
 * that was there. A `device` that holds data gives CHIPFS_ERR_EXISTS without CHIPFS_FORCE, and with `chip`, a
 * missing file becomes a new emulated chip. */
int chipfs_format(const struct chipfs_config *config);
/* Writes nothing: what a cut left is repaired by the first call that writes. A volume that needs what this
 * build lacks is refused here, and the log names it. */
int chipfs_mount(const struct chipfs_config *config, struct chipfs_volume **volume);
/* Closes what is open, syncs, and releases the volume, whatever the result. No other call may be under way.
 */
int chipfs_unmount(struct chipfs_volume *volume);
/* Returns once every change so far, to any file, is on the chip. With none it costs nothing. */
int chipfs_sync(struct chipfs_volume *volume);

/* Nothing runs by itself. This syncs, and does one short step of freeing what was deleted, moving data off
 * weak blocks, or cleaning ahead of need. Gives 1 if there is more to do, and else 0. Call it when idle. */
int chipfs_background(struct chipfs_volume *volume);
/* Gives 1 if that should not wait for idle time, because data is at risk; else 0. It costs no flash access.
 */
int chipfs_needs_background(struct chipfs_volume *volume);
/* Reads the next so many pages in use, going round the volume, so that fading ones are noticed. */
int chipfs_patrol(struct chipfs_volume *volume, uint32_t pages);
/* Reads every page in use, and rewrites the weak ones. CHIPFS_ERR_DAMAGED if any is lost. */
int chipfs_scrub(struct chipfs_volume *volume);

/* In the structs that calls fill in, `reserved` is set to zero, and later releases may put fields there. */

struct chipfs_statfs {
    uint64_t total_bytes;
    uint64_t free_bytes; /* a new file of this size can be written */
    uint64_t files;      /* directories included */
    uint32_t page_size;
    uint32_t atomic_write_size; /* no write up to this size is cut in the middle */
    uint32_t format_version;
    uint32_t read_only, encrypted, redundant;
    uint8_t uuid[CHIPFS_UUID_SIZE];
    char label[CHIPFS_LABEL_MAX + 1];
    uint32_t reserved[8];
};

struct chipfs_health {
    uint32_t blocks;
    uint32_t bad_factory, bad_grown;
    uint32_t bad_allowance;                    /* bad blocks that cost no capacity */
    uint32_t erase_min, erase_mean, erase_max; /* of the good blocks */
    uint32_t endurance;                        /* the erases that a block is rated for */
    uint64_t corrected_bits, refreshed_blocks, rebuilt_pages, lost_pages; /* over the volume's life */
    uint32_t worn_out;  /* no spare block is left, so the volume is read-only for good */
    uint32_t recovered; /* the last user did not unmount it */
    int32_t stopped;    /* 0, or the error that stopped the volume */
    uint32_t reserved[9];
};

/* Neither reads the chip. */
int chipfs_statfs(struct chipfs_volume *volume, struct chipfs_statfs *statfs);
int chipfs_health(struct chipfs_volume *volume, struct chipfs_health *health);

/* ---- Names ---- */

enum chipfs_type { CHIPFS_TYPE_FILE = 1, CHIPFS_TYPE_DIRECTORY, CHIPFS_TYPE_SYMLINK, CHIPFS_TYPE_OTHER };

struct chipfs_stat {
    uint64_t inode; /* never used twice */
    uint64_t size;
    struct chipfs_time modified, changed; /* the contents, and anything at all */
    uint32_t type;                        /* enum chipfs_type */
    uint32_t permissions, links, uid, gid;
    uint32_t reserved[5];
};

int chipfs_stat(struct chipfs_volume *volume, const char *path, struct chipfs_stat *stat);
int chipfs_mkdir(struct chipfs_volume *volume, const char *path);
/* A file, or an empty directory. A file that is open lives on until it is closed. */
int chipfs_remove(struct chipfs_volume *volume, const char *path);
/* Replaces `to` if it exists. A cut leaves the old file there or the new one. */
int chipfs_rename(struct chipfs_volume *volume, const char *from, const char *to);

struct chipfs_dir;

struct chipfs_entry {
    char name[CHIPFS_NAME_MAX + 1];
    struct chipfs_stat stat;
};

int chipfs_opendir(struct chipfs_volume *volume, const char *path, struct chipfs_dir **dir);
/* Gives 1 with the next entry, and 0 after the last. There is no "." or "..", and no order. An entry that
 * stays in place is given once, whatever comes and goes around it. */
int chipfs_readdir(struct chipfs_dir *dir, struct chipfs_entry *entry);
int chipfs_closedir(struct chipfs_dir *dir);

/* Extended attributes. A PC shows those whose name begins with "user.". In `memory`, a value has half a page
 * at most, and with its name less than a page. chipfs_getxattr gives the value's length, and chipfs_listxattr
 * that of the names, each ended by a zero; a `size` of 0 asks for the length alone. */
int chipfs_setxattr(struct chipfs_volume *volume, const char *path, const char *name, const void *value,
                    size_t size);
int chipfs_getxattr(struct chipfs_volume *volume, const char *path, const char *name, void *value,
                    size_t size);
int chipfs_listxattr(struct chipfs_volume *volume, const char *path, char *names, size_t size);
int chipfs_removexattr(struct chipfs_volume *volume, const char *path, const char *name);

/* ---- Files ---- */

enum chipfs_open_flag {
    CHIPFS_O_READ = 1 << 0,
    CHIPFS_O_WRITE = 1 << 1,
    /* The rest need CHIPFS_O_WRITE, but for CHIPFS_O_CREATE and CHIPFS_O_EXCLUSIVE. */
    CHIPFS_O_CREATE = 1 << 2,
    CHIPFS_O_EXCLUSIVE = 1 << 3, /* with CHIPFS_O_CREATE: fail if it exists */
    CHIPFS_O_TRUNCATE = 1 << 4,
    CHIPFS_O_APPEND = 1 << 5, /* every write goes to the end */
    CHIPFS_O_SYNC = 1 << 6,   /* every write and truncation syncs */
};

enum chipfs_whence { CHIPFS_SEEK_SET, CHIPFS_SEEK_CUR, CHIPFS_SEEK_END };

struct chipfs_file;

/* A file has no buffer of its own, so all who have it open see the same bytes. */
int chipfs_open(struct chipfs_volume *volume, const char *path, uint32_t flags, struct chipfs_file **file);
/* Releases the file, whatever the result. */
int chipfs_close(struct chipfs_file *file);

/* Gives the number of bytes. It is short at the end of the file, and before bytes that cannot be read: the
 * next call then gives the error. */
ptrdiff_t chipfs_read(struct chipfs_file *file, void *bytes, size_t size);
/* Gives the number of bytes. It is short if only so many fit: the next call then gives the error. */
ptrdiff_t chipfs_write(struct chipfs_file *file, const void *bytes, size_t size);
/* Gives the new position. It may be past the end: a write there leaves a hole, which reads as zeros. */
int64_t chipfs_seek(struct chipfs_file *file, int64_t offset, enum chipfs_whence whence);
/* Cuts the file off, or lengthens it with zeros. The position stays. */
int chipfs_truncate(struct chipfs_file *file, uint64_t size);
/* chipfs_sync of the file's volume. */
int chipfs_fsync(struct chipfs_file *file);
int chipfs_fstat(struct chipfs_file *file, struct chipfs_stat *stat);

#ifdef __cplusplus
}
#endif

#endif
