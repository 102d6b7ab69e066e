#include "library/runtime/error.h"

#include "base/util.h"
#include "library/chipfs/chipfs.h"

int error_of_status(enum status status)
{
    static const int8_t errors[] = {
        [STATUS_BUSY] = CHIPFS_ERR_BUSY,
        [STATUS_DEVICE] = CHIPFS_ERR_DEVICE,
        [STATUS_LOST] = CHIPFS_ERR_DAMAGED,
        [STATUS_CORRUPT] = CHIPFS_ERR_DAMAGED,
        [STATUS_UNFORMATTED] = CHIPFS_ERR_UNFORMATTED,
        [STATUS_TOO_NEW] = CHIPFS_ERR_TOO_NEW,
        [STATUS_READ_ONLY] = CHIPFS_ERR_READ_ONLY,
        [STATUS_NO_SPACE] = CHIPFS_ERR_NO_SPACE,
        [STATUS_NO_MEMORY] = CHIPFS_ERR_NO_MEMORY,
        [STATUS_INVALID] = CHIPFS_ERR_INVALID,
        [STATUS_UNSUPPORTED] = CHIPFS_ERR_UNSUPPORTED,
        [STATUS_NOT_FOUND] = CHIPFS_ERR_NOT_FOUND,
        [STATUS_EXISTS] = CHIPFS_ERR_EXISTS,
        [STATUS_NOT_DIRECTORY] = CHIPFS_ERR_NOT_DIRECTORY,
        [STATUS_IS_DIRECTORY] = CHIPFS_ERR_IS_DIRECTORY,
        [STATUS_NOT_EMPTY] = CHIPFS_ERR_NOT_EMPTY,
        [STATUS_NAME_TOO_LONG] = CHIPFS_ERR_NAME_TOO_LONG,
        [STATUS_FILE_TOO_BIG] = CHIPFS_ERR_TOO_BIG,
        [STATUS_TOO_MANY_LINKS] = CHIPFS_ERR_TOO_BIG,
        [STATUS_NOT_PERMITTED] = CHIPFS_ERR_ACCESS,
        [STATUS_NO_ATTRIBUTE] = CHIPFS_ERR_NO_ATTRIBUTE,
        [STATUS_VALUE_TOO_BIG] = CHIPFS_ERR_TOO_BIG,
        [STATUS_RANGE] = CHIPFS_ERR_RANGE,
    };
    if (status == STATUS_OK)
        return 0;
    return (size_t)status < COUNT_OF(errors) && errors[status] ? errors[status] : CHIPFS_ERR_IO;
}

const char *chipfs_strerror(int error)
{
    static const char *const texts[] = {
        [-CHIPFS_ERR_IO] = "the chip or the link to it failed",
        [-CHIPFS_ERR_DEVICE] = "the device cannot be opened or identified",
        [-CHIPFS_ERR_BUSY] = "the device is in use",
        [-CHIPFS_ERR_DAMAGED] = "stored data is damaged",
        [-CHIPFS_ERR_UNFORMATTED] = "no chipfs filesystem was found",
        [-CHIPFS_ERR_TOO_NEW] = "the volume needs a newer chipfs",
        [-CHIPFS_ERR_READ_ONLY] = "the volume is read-only",
        [-CHIPFS_ERR_NO_SPACE] = "no space is left on the volume",
        [-CHIPFS_ERR_NO_MEMORY] = "too little memory",
        [-CHIPFS_ERR_INVALID] = "invalid argument",
        [-CHIPFS_ERR_UNSUPPORTED] = "not supported by this build",
        [-CHIPFS_ERR_NOT_FOUND] = "no such file or directory",
        [-CHIPFS_ERR_EXISTS] = "it exists already",
        [-CHIPFS_ERR_NOT_DIRECTORY] = "not a directory",
        [-CHIPFS_ERR_IS_DIRECTORY] = "it is a directory",
        [-CHIPFS_ERR_NOT_EMPTY] = "the directory is not empty",
        [-CHIPFS_ERR_NAME_TOO_LONG] = "the name is too long",
        [-CHIPFS_ERR_TOO_BIG] = "the file or value is too large",
        [-CHIPFS_ERR_NO_ATTRIBUTE] = "no such attribute",
        [-CHIPFS_ERR_RANGE] = "the result does not fit",
        [-CHIPFS_ERR_TOO_MANY_OPEN] = "too many open files",
        [-CHIPFS_ERR_ACCESS] = "the file was not opened for that",
        [-CHIPFS_ERR_COMPRESSED] = "the volume uses compression; make it with 'chipfs mkfs --firmware'",
        [-CHIPFS_ERR_ENCRYPTED] = "the volume is encrypted, and no key was given",
        [-CHIPFS_ERR_KEY] = "the key is not this volume's",
    };
    if (error >= 0)
        return "success";
    return error > -(int)COUNT_OF(texts) ? texts[-error] : "unknown error";
}
