/* The one result type of every layer. */
#ifndef BASE_STATUS_H
#define BASE_STATUS_H

enum status {
    STATUS_OK = 0,

    /* The device. */
    STATUS_LINK,      /* the bus failed or the chip lost power; says nothing about any block */
    STATUS_BAD_BLOCK, /* the chip itself reported a failed program or erase */
    STATUS_BUSY,      /* the device is in use */
    STATUS_DEVICE,    /* the device cannot be opened or identified */

    /* The volume. */
    STATUS_LOST,        /* stored data cannot be read or rebuilt */
    STATUS_CORRUPT,     /* stored data reads well but makes no sense */
    STATUS_UNFORMATTED, /* no chipfs volume */
    STATUS_TOO_NEW,     /* a format version or feature that this build does not know */
    STATUS_READ_ONLY,   /* opened so, or worn out */
    STATUS_NO_SPACE,
    STATUS_COMMIT_FIRST, /* commit the open transaction, then ask again */

    /* The caller. */
    STATUS_NO_MEMORY,
    STATUS_INVALID,
    STATUS_UNSUPPORTED,
    STATUS_INTERRUPTED,

    /* Files, as their POSIX namesakes. */
    STATUS_NOT_FOUND,
    STATUS_EXISTS,
    STATUS_NOT_DIRECTORY,
    STATUS_IS_DIRECTORY,
    STATUS_NOT_EMPTY,
    STATUS_NAME_TOO_LONG,
    STATUS_FILE_TOO_BIG,
    STATUS_TOO_MANY_LINKS,
    STATUS_NOT_PERMITTED,
    STATUS_NO_ATTRIBUTE,
    STATUS_VALUE_TOO_BIG,
    STATUS_RANGE,
    STATUS_PAST_END,
};

/* A short lower-case phrase for a message. */
const char *status_text(enum status status);

/* Returns from the calling function unless `call` gives STATUS_OK. */
#define TRY(call)                                                                                            \
    do {                                                                                                     \
        enum status tried_ = (call);                                                                         \
        if (tried_ != STATUS_OK)                                                                             \
            return tried_;                                                                                   \
    } while (0)

#endif
