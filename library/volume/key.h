/* The key and the cipher of a configuration, in the terms of fs/crypt. */
#ifndef LIBRARY_VOLUME_KEY_H
#define LIBRARY_VOLUME_KEY_H

#include "fs/crypt/crypt.h"
#include "library/runtime/runtime.h"

struct encryption {
    struct cipher *adapter; /* to the caller's cipher, if there is one */
    struct crypt *crypt;    /* NULL unless the volume is encrypted */
};

static inline bool has_key(const struct chipfs_config *config)
{
    return CHIPFS_WITH_ENCRYPTION && config->key;
}

/* Refuses, with the reason logged, a key that could not be used, so that a format has erased nothing yet. */
enum status key_check(const struct runtime *runtime, bool formatting);
/* Of the arena, for the page size of ftl_info. */
size_t key_memory(uint32_t page_size);
/* As crypt_format or crypt_open. `encryption` is to be released whatever the result. */
enum status key_apply(const struct runtime *runtime, struct ftl *ftl, bool formatting,
                      struct encryption *encryption);
void key_release(const struct runtime *runtime, const struct encryption *encryption);

#endif
