/* The page store of an encrypted volume, between the filesystem and the FTL. Each page is encrypted with a
 * random nonce, and bound to its volume and its logical number. See docs/encryption.md.
 *
 *     crypt_open(ftl, env, &key, 1, &crypt);
 *     fs_open(ftl, env, &(struct fs_options){.crypt = crypt}, &fs);
 *     ...
 *     fs_close(fs);
 *     crypt_close(crypt);
 *
 * A NULL `crypt` stands for a volume that is not encrypted. */
#ifndef FS_CRYPT_CRYPT_H
#define FS_CRYPT_CRYPT_H

#include "base/cipher.h"
#include "base/config.h"
#include "ftl/ftl.h"

/* Bytes of each logical page. On NOR, make it the FTL's `page_extra`. */
enum { CRYPT_OVERHEAD = CIPHER_NONCE_SIZE + CIPHER_MAC_SIZE };
/* The most pages that are read at once. */
enum { CRYPT_BATCH_MAX = CHIPFS_FIRMWARE ? 1 : 32 };

struct crypt;

/* The secret is not kept: wipe it once the call returns. The cipher must outlive the crypt. */
struct key_source {
    const struct cipher *cipher; /* NULL if there is none */
    struct secret secret;
    /* If set, it is called for a secret when one is needed and none was given. False if there is none. */
    bool (*ask)(void *context, struct secret *secret);
    void *context;
};

/* Both allocate once: crypt_memory bytes. `batch` is 1 to CRYPT_BATCH_MAX, and more is faster on a bridge. */

/* Before fs_format: draws the volume's key, and stores it wrapped by the secret. */
enum status crypt_format(struct ftl *ftl, const struct env *env, const struct key_source *key, uint32_t batch,
                         struct crypt **result);
/* Writes nothing. `key` may be NULL, and `*result` is NULL if the volume is not encrypted. Each of these is
 * logged: STATUS_NOT_PERMITTED for a secret that is wrong, missing or not needed; STATUS_UNSUPPORTED for
 * another cipher; STATUS_DEVICE if the wrapped key is lost. */
enum status crypt_open(struct ftl *ftl, const struct env *env, const struct key_source *key, uint32_t batch,
                       struct crypt **result);
/* For the page size of ftl_info. */
size_t crypt_memory(uint32_t page_size, uint32_t batch);
/* Wipes the key, and frees `crypt`. */
void crypt_close(struct crypt *crypt);

/* Between transactions: wraps the volume's key by another secret, and erases the old wrapping. After a cut
 * exactly one of the two secrets opens the volume, and crypt_maintain does the rest. */
enum status crypt_change_key(struct crypt *crypt, struct ftl *ftl, const struct secret *secret);
/* Of the two of the wrapped key. */
bool crypt_has_lost_a_copy(const struct crypt *crypt);
/* Whether a copy is lost, or a change of key unfinished. It costs nothing. */
bool crypt_needs_maintenance(const struct crypt *crypt);
/* Between transactions: mends that, and parts the two copies if they have come to share a block. */
enum status crypt_maintain(struct crypt *crypt, struct ftl *ftl);
/* The same before ftl_close, whose own cleaning then cannot bring them together. */
enum status crypt_finish(struct crypt *crypt, struct ftl *ftl);
/* The same for an encrypted volume whose key is not at hand. */
enum status crypt_maintain_locked(struct ftl *ftl, const struct env *env);

/* As their namesakes in ftl/ftl.h, with fewer and smaller pages. A page keeps the parity of its length. One
 * that was changed or moved is STATUS_LOST. */

struct ftl_info crypt_info(const struct crypt *crypt, const struct ftl *ftl);
enum status crypt_read(struct crypt *crypt, struct ftl *ftl, struct ftl_read *requests, uint32_t count);
/* Fills in `request`'s data and length from a page as the FTL gave it. `crypt` is not NULL. */
enum status crypt_decrypt(const struct crypt *crypt, const struct ftl_read *stored, struct ftl_read *request);
enum status crypt_write(struct crypt *crypt, struct ftl *ftl, lpn_t page, const uint8_t *data,
                        uint32_t length, enum ftl_lifetime lifetime);

#endif
