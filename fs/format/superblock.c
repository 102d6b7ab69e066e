#include "fs/format/superblock.h"

#include <string.h>

#include "base/util.h"
#include "fs/format/key.h"

enum { MAGIC = 0x53464843 /* "CHFS" */, OPTION_COMPRESS = 1 };
enum { LOG_SHARE = 26, LOG_PAGES_LEAST = 4, LOG_PAGES_MOST = 96 };

struct superblock superblock_default(const struct ftl_info *volume)
{
    return (struct superblock){
        .version = FS_FORMAT_VERSION,
        .generation = 1,
        .inodes = {.next = FS_ROOT + 1, .used = 1},
        .log_pages = MIN(MAX(volume->pages / LOG_SHARE, LOG_PAGES_LEAST), LOG_PAGES_MOST),
        .cluster_pages = MIN(CLUSTER_BYTES_MAX / volume->page_size, volume->transaction_pages),
        .compress = true,
    };
}

struct layout layout_of(const struct superblock *superblock, const struct ftl_info *volume)
{
    return (struct layout){.page_size = volume->page_size,
                           .first_page = FIRST_LOG_PAGE + superblock->log_pages,
                           .pages = volume->pages,
                           .cluster_pages = superblock->cluster_pages};
}

static void put_identity(struct writer *writer, const struct superblock *superblock)
{
    put_le(writer, 4, MAGIC);
    put_le(writer, 4, superblock->version);
    put_le(writer, 4, superblock->compatible);
    put_le(writer, 4, superblock->read_only);
    put_le(writer, 4, superblock->incompatible);
}

void encryption_notice_encode(uint8_t notice[ENCRYPTION_NOTICE_SIZE])
{
    struct writer writer = writer_over(notice, ENCRYPTION_NOTICE_SIZE);
    put_identity(&writer,
                 &(struct superblock){.version = FS_FORMAT_VERSION, .incompatible = FEATURE_ENCRYPTED});
}

bool is_encryption_notice(const struct superblock *superblock)
{
    return superblock->version <= FS_FORMAT_VERSION && superblock->incompatible == FEATURE_ENCRYPTED;
}

uint32_t superblock_encode(const struct superblock *superblock, uint8_t *page, uint32_t page_size)
{
    struct writer writer = writer_over(page, page_size);
    size_t label_length = strlen(superblock->label);
    put_identity(&writer, superblock);
    put_le(&writer, GENERATION_SIZE, superblock->generation);
    put_le(&writer, 8, superblock->inodes.next);
    put_le(&writer, 8, superblock->inodes.used);
    put_le(&writer, 4, superblock->next_page);
    put_le(&writer, 2, superblock->log_pages);
    put_le(&writer, 2, superblock->cluster_pages);
    put_le(&writer, 1, superblock->compress ? OPTION_COMPRESS : 0);
    put_le(&writer, 1, label_length);
    put_bytes(&writer, superblock->label, label_length);
    return (uint32_t)writer_used(&writer);
}

static bool is_sane(const struct superblock *superblock, const struct ftl_info *volume)
{
    return superblock->version != 0 && superblock->inodes.next > FS_ROOT &&
           superblock->inodes.next <= INODE_LIMIT && superblock->log_pages >= 1 &&
           superblock->log_pages <= LOG_PAGES_MAX && FIRST_LOG_PAGE + superblock->log_pages < volume->pages &&
           superblock->cluster_pages >= 1 &&
           superblock->cluster_pages <= CLUSTER_BYTES_MAX / volume->page_size;
}

enum status superblock_decode(const uint8_t *page, uint32_t length, const struct ftl_info *volume,
                              struct superblock *superblock)
{
    struct reader reader = reader_over(page, length);
    *superblock = (struct superblock){0};
    if (get_le(&reader, 4) != MAGIC)
        return STATUS_UNFORMATTED;
    superblock->version = (uint32_t)get_le(&reader, 4);
    superblock->compatible = (uint32_t)get_le(&reader, 4);
    superblock->read_only = (uint32_t)get_le(&reader, 4);
    superblock->incompatible = (uint32_t)get_le(&reader, 4);
    if (superblock->version > FS_FORMAT_VERSION || superblock->incompatible)
        return STATUS_TOO_NEW;
    superblock->generation = get_le(&reader, GENERATION_SIZE);
    superblock->inodes.next = get_le(&reader, 8);
    superblock->inodes.used = get_le(&reader, 8);
    superblock->next_page = (lpn_t)get_le(&reader, 4);
    superblock->log_pages = (uint32_t)get_le(&reader, 2);
    superblock->cluster_pages = (uint32_t)get_le(&reader, 2);
    superblock->compress = (get_le(&reader, 1) & OPTION_COMPRESS) != 0;
    size_t label_length = (size_t)get_le(&reader, 1);
    const uint8_t *label = get_bytes(&reader, label_length);
    if (!label || label_length > FS_LABEL_MAX || !is_sane(superblock, volume))
        return STATUS_CORRUPT;
    memcpy(superblock->label, label, label_length);
    return STATUS_OK;
}
