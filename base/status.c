#include "base/status.h"

static const char *const texts[] = {
    [STATUS_OK] = "success",
    [STATUS_LINK] = "the link to the chip failed",
    [STATUS_BAD_BLOCK] = "the chip reported a failed program or erase",
    [STATUS_BUSY] = "device is busy",
    [STATUS_DEVICE] = "the device cannot be used",
    [STATUS_LOST] = "data is unreadable and cannot be rebuilt",
    [STATUS_CORRUPT] = "the volume is damaged",
    [STATUS_UNFORMATTED] = "no chipfs volume found",
    [STATUS_TOO_NEW] = "the volume needs a newer chipfs",
    [STATUS_READ_ONLY] = "the volume is read-only",
    [STATUS_NO_SPACE] = "no space left on the volume",
    [STATUS_COMMIT_FIRST] = "the open transaction must be committed first",
    [STATUS_NO_MEMORY] = "out of memory",
    [STATUS_INVALID] = "invalid argument",
    [STATUS_UNSUPPORTED] = "not supported",
    [STATUS_INTERRUPTED] = "interrupted",
    [STATUS_NOT_FOUND] = "no such file or directory",
    [STATUS_EXISTS] = "already exists",
    [STATUS_NOT_DIRECTORY] = "not a directory",
    [STATUS_IS_DIRECTORY] = "is a directory",
    [STATUS_NOT_EMPTY] = "directory not empty",
    [STATUS_NAME_TOO_LONG] = "name too long",
    [STATUS_FILE_TOO_BIG] = "file too large",
    [STATUS_TOO_MANY_LINKS] = "too many links",
    [STATUS_NOT_PERMITTED] = "operation not permitted",
    [STATUS_NO_ATTRIBUTE] = "no such attribute",
    [STATUS_VALUE_TOO_BIG] = "value too large",
    [STATUS_RANGE] = "result does not fit",
    [STATUS_PAST_END] = "offset is past the end",
};

const char *status_text(enum status status)
{
    return texts[status];
}
