/* For the glue to a system whose calls speak POSIX. */
#ifndef LIBRARY_RTOS_ERRNO_OF_H
#define LIBRARY_RTOS_ERRNO_OF_H

#include <chipfs/chipfs.h>
#include <errno.h>

/* `error` is negative. */
static inline int errno_of(int error)
{
    static const struct {
        int error, number;
    } pairs[] = {
        {CHIPFS_ERR_DEVICE, ENODEV},       {CHIPFS_ERR_BUSY, EBUSY},
        {CHIPFS_ERR_UNFORMATTED, ENODEV},  {CHIPFS_ERR_TOO_NEW, ENOTSUP},
        {CHIPFS_ERR_READ_ONLY, EROFS},     {CHIPFS_ERR_NO_SPACE, ENOSPC},
        {CHIPFS_ERR_NO_MEMORY, ENOMEM},    {CHIPFS_ERR_INVALID, EINVAL},
        {CHIPFS_ERR_UNSUPPORTED, ENOTSUP}, {CHIPFS_ERR_NOT_FOUND, ENOENT},
        {CHIPFS_ERR_EXISTS, EEXIST},       {CHIPFS_ERR_NOT_DIRECTORY, ENOTDIR},
        {CHIPFS_ERR_IS_DIRECTORY, EISDIR}, {CHIPFS_ERR_NOT_EMPTY, ENOTEMPTY},
        {CHIPFS_ERR_TOO_BIG, EFBIG},       {CHIPFS_ERR_NAME_TOO_LONG, ENAMETOOLONG},
        {CHIPFS_ERR_ACCESS, EBADF},        {CHIPFS_ERR_TOO_MANY_OPEN, ENFILE},
        {CHIPFS_ERR_COMPRESSED, ENOTSUP},  {CHIPFS_ERR_ENCRYPTED, EACCES},
        {CHIPFS_ERR_KEY, EACCES},
    };
    for (size_t i = 0; i < sizeof pairs / sizeof *pairs; i++)
        if (pairs[i].error == error)
            return pairs[i].number;
    return EIO;
}

#endif
