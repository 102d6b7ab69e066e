/* What a build holds. A firmware build defines any of these as 0, and links with --gc-sections, to leave that
 * part out. They are tested with `if`, so that every build compiles all of the code. */
#ifndef BASE_CONFIG_H
#define BASE_CONFIG_H

/* No OS, no heap and no C library but <string.h>: see cmake/firmware.cmake. This one is 0 unless it is set.
 */
#ifndef CHIPFS_FIRMWARE
#define CHIPFS_FIRMWARE 0
#endif

/* The SPI drivers, each kind of chip, and ECC for NAND that has none of its own. */
#ifndef CHIPFS_WITH_SPI
#define CHIPFS_WITH_SPI 1
#endif
#ifndef CHIPFS_WITH_NAND
#define CHIPFS_WITH_NAND 1
#endif
#ifndef CHIPFS_WITH_NOR
#define CHIPFS_WITH_NOR 1
#endif
#ifndef CHIPFS_WITH_SOFTWARE_ECC
#define CHIPFS_WITH_SOFTWARE_ECC 1
#endif

/* The two kinds of volume on NOR. One of less than 6 MiB, or one that was upgraded from version 1, is
 * scanned. */
#ifndef CHIPFS_WITH_SCANNED_NOR
#define CHIPFS_WITH_SCANNED_NOR 1
#endif
#ifndef CHIPFS_WITH_CHECKPOINTED_NOR
#define CHIPFS_WITH_CHECKPOINTED_NOR 1
#endif

/* Formatting, and every change to a volume. */
#ifndef CHIPFS_WITH_WRITE
#define CHIPFS_WITH_WRITE 1
#endif

/* Extended attributes. */
#ifndef CHIPFS_WITH_XATTRS
#define CHIPFS_WITH_XATTRS 1
#endif

/* Encrypted volumes. */
#ifndef CHIPFS_WITH_ENCRYPTION
#define CHIPFS_WITH_ENCRYPTION 1
#endif

/* Redundant volumes. */
#ifndef CHIPFS_WITH_REDUNDANCY
#define CHIPFS_WITH_REDUNDANCY 1
#endif

/* Reading every page to find damage. */
#ifndef CHIPFS_WITH_CHECK
#define CHIPFS_WITH_CHECK 1
#endif

/* Volumes of format version 1. */
#ifndef CHIPFS_WITH_VERSION_1
#define CHIPFS_WITH_VERSION_1 1
#endif

/* The text of log lines. */
#ifndef CHIPFS_WITH_MESSAGES
#define CHIPFS_WITH_MESSAGES 1
#endif

/* For a table of functions: one that only writing needs. */
#define IF_WRITING(function) (CHIPFS_WITH_WRITE ? (function) : NULL)

#endif
