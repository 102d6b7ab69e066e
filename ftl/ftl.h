/* Atomic logical pages on any struct flash.
 *
 * Writes and trims since the last commit form a transaction, which survives a cut whole or not at
 * all. Reads see them at once. Cleaning and all other maintenance run only between transactions, so a
 * transaction begins by reserving the pages it will write.
 *
 * All memory is taken in ftl_open, but for a check. There is no locking: one call at a time. After a failure
 * that leaves memory and flash in doubt (STATUS_LINK in a write, a worn-out chip), every call that would
 * write returns that status until the volume is opened again; reads go on. */
#ifndef FTL_FTL_H
#define FTL_FTL_H

#include "backends/flash.h"
#include "base/env.h"
#include "ftl/policy.h"

enum { FTL_FORMAT_VERSION = 2, FTL_UUID_SIZE = 16 };
enum { FTL_REDUNDANT_NAND_BLOCKS = 48, FTL_REDUNDANT_NOR_BLOCKS = 64 };

/* A logical page number, below ftl_info's `pages`. */
typedef uint32_t lpn_t;

struct ftl;

/* Blocks of the chip. A count of 0 means the whole chip to ftl_format, and "find it" to ftl_open. */
struct block_range {
    uint32_t first, count;
};

struct ftl_format_options {
    struct block_range range;
    bool no_parity;
    uint8_t uuid[FTL_UUID_SIZE];
    /* If set, and the old volume was scanned, this is to ftl_forget its unused pages. Without that, the first
     * block to be erased is only a guess, and a cut just then may leave the old volume damaged. */
    void (*forget_unused)(struct ftl *old, const struct env *env);
    size_t cache_bytes; /* as in struct ftl_options */
    /* NOR: bytes added to each logical page, up to 64, for a layer above that stores something with each. */
    uint32_t page_extra;
    /* Keep parity over groups of blocks, so that any one block may be lost. It needs
     * FTL_REDUNDANT_NAND_BLOCKS or FTL_REDUNDANT_NOR_BLOCKS, and 32 bytes for each block and a page beyond
     * ftl_footprint. */
    bool redundant;
};

/* Replaces whatever is in the range with an empty volume; the caller has checked that it may. Erase
 * counts and bad blocks carry over from a volume that was there. A cut leaves the old volume whole,
 * or the new one. STATUS_INVALID, with the reason logged as an error, if no volume fits the range. */
enum status ftl_format(struct flash *flash, const struct env *env, const struct ftl_format_options *options);

enum ftl_cause {
    FTL_CAUSE_HOST,
    FTL_CAUSE_CLEANING,
    FTL_CAUSE_LEVELLING,
    FTL_CAUSE_REFRESH, /* also data moved off failing blocks, and after a cut */
    FTL_CAUSE_PARITY,
    FTL_CAUSE_METADATA, /* the FTL's own: map, checkpoints, trim records */
    FTL_CAUSES
};

enum ftl_event { FTL_EVENT_READ, FTL_EVENT_WRITE, FTL_EVENT_TRIM, FTL_EVENT_COMMIT };

struct ftl_options {
    struct block_range range;
    bool read_only; /* nothing at all is written */
    /* Salvage, for fsck: look at every block, count the tables again, and open a damaged volume too. */
    bool rebuild;
    const struct ftl_policies *policies; /* NULL for the defaults */
    /* If set, told of each of the caller's requests. */
    void (*observe)(void *context, enum ftl_event event, lpn_t first, uint32_t count);
    void *observer_context;
    /* Memory beyond ftl_footprint, which buys speed; 0 is all that helps. With less than that, cleaning is
     * greedy and the placement fixed, whatever the policies say. */
    size_t cache_bytes;
};

/* The most that ftl_format or ftl_open allocates at one time with `cache_bytes` 1, and what stays allocated
 * once the volume is open, without the allocator's own overhead. It is for the volume that a format would
 * make, and all zero if the chip can hold none. A volume of version 1 needs more. */
struct ftl_footprint {
    size_t peak, resident;
    uint32_t page_size; /* as in struct ftl_info */
};

struct ftl_footprint ftl_footprint(const struct flash_geometry *geometry,
                                   const struct ftl_format_options *options);

/* Finds the last committed state, and writes nothing: the repairs that a cut calls for are made by
 * the first call that writes, or by ftl_reserve(0). Until then, a commit that the cut tore may be found by
 * one open and not by the next. `flash` and `env` must outlive the volume. STATUS_UNFORMATTED if there
 * is none; STATUS_TOO_NEW, with both versions logged as an error; STATUS_LOST, logged, if pages are gone and
 * it cannot tell which. The first write upgrades a volume of version 1, and logs a warning that says so. */
enum status ftl_open(struct flash *flash, const struct env *env, const struct ftl_options *options,
                     struct ftl **result);
/* Closes the open blocks with parity, saves the tables and frees `ftl`, whatever the result. An open
 * transaction is dropped, as by a cut. Writes nothing if nothing changed. */
enum status ftl_close(struct ftl *ftl);
/* Between transactions: moves the pages that ftl_close would, for a caller who cares where its pages lie. */
enum status ftl_prepare_close(struct ftl *ftl);
/* Frees `ftl` and writes nothing, as a cut would. */
void ftl_abandon(struct ftl *ftl);
/* Flags what ftl_close saves as a factory image, which a programmer may shift past bad blocks. */
void ftl_mark_unplaced(struct ftl *ftl);

struct ftl_info {
    uint32_t page_size; /* 256 on a small NOR; not always a power of two */
    uint32_t pages;     /* fixed by ftl_format */
    uint32_t used_pages;
    /* Pages that can still be mapped: `pages - used_pages`, less what bad blocks beyond the allowance
     * have taken. Rewriting a mapped page needs none. */
    uint32_t free_pages;
    /* A reservation this large is granted on a full volume too: 32 or more. */
    uint32_t transaction_pages;
    /* The largest that is ever granted. */
    uint32_t max_transaction_pages;
    struct block_range range;
    uint32_t format_version;
    uint8_t uuid[FTL_UUID_SIZE];
    bool parity;
    bool worn_out;
    bool recovered; /* the last user did not close it */
    /* The state came from a salvage, or from version 1's scan of the tags. Trimmed pages may then be mapped
     * again, each with any content it ever had. Before it writes, the caller must ftl_forget those that it
     * does not use. */
    bool scanned;
    bool damaged; /* only `rebuild` opened it, and the first write makes the loss final */
    /* A cut may have torn the last commit, so another open may find a different state. ftl_reserve settles
     * it. */
    bool unsettled;
    bool redundant;
};

struct ftl_info ftl_info(const struct ftl *ftl);

struct ftl_read {
    lpn_t page;
    uint8_t *data;      /* room for page_size bytes; those past `length` are zeroed */
    uint32_t length;    /* in: the expected length, to spare the bus, or 0. out: the stored length */
    enum status status; /* out: STATUS_OK, STATUS_NOT_FOUND (unmapped or out of range) or STATUS_LOST */
};

/* Reads in batches, checking every CRC and rebuilding from parity. Returns the first status that is
 * not STATUS_OK; unless that is STATUS_LINK, every request was served. Never writes. */
enum status ftl_read(struct ftl *ftl, struct ftl_read *requests, uint32_t count);

/* Makes sure that `pages` more writes can join the transaction; reservations do not add up. Between
 * transactions it cleans as needed, and a little more. Inside one it gives STATUS_COMMIT_FIRST if the
 * room is not at hand, and what was reserved before still stands. Above transaction_pages it may give
 * STATUS_NO_SPACE, cheaply: ask for less. */
enum status ftl_reserve(struct ftl *ftl, uint32_t pages);

enum ftl_lifetime { FTL_DATA, FTL_SHORT_LIVED };

/* Uses one reserved page. A short page costs less time, and the same space. */
enum status ftl_write(struct ftl *ftl, lpn_t page, const uint8_t *data, uint32_t length,
                      enum ftl_lifetime lifetime);
/* Unmaps a run of pages, mapped or not. Each call uses one reserved page at most: see ftl_trim_cost. */
enum status ftl_trim(struct ftl *ftl, lpn_t first, uint32_t count);
/* The reserved pages that so many calls of ftl_trim in one transaction use between them. */
uint32_t ftl_trim_cost(const struct ftl *ftl, uint32_t calls);
/* Returns once the transaction is on the chip, and ends the reservation. It costs no program of its
 * own, unless there were trims. */
enum status ftl_commit(struct ftl *ftl);
bool ftl_in_transaction(const struct ftl *ftl);

/* Unmaps pages that a scan brought back, in memory alone. Only before the first ftl_reserve. */
enum status ftl_forget(struct ftl *ftl, lpn_t first, uint32_t count);

enum status ftl_is_mapped(struct ftl *ftl, lpn_t page, bool *mapped);
/* The first run of unmapped pages at or after `from`, of `wanted` pages at most. It does not wrap:
 * STATUS_NO_SPACE if there is none up to the end. */
enum status ftl_find_unmapped(struct ftl *ftl, lpn_t from, uint32_t wanted, lpn_t *first, uint32_t *count);

/* Whether data is at risk until ftl_maintain has run: a weak, failing or unprotected block. */
bool ftl_needs_maintenance(const struct ftl *ftl);
/* One short step of maintenance, between transactions: rescue, refresh, levelling, cleaning ahead of need.
 * `*more` says whether another step would find work. */
enum status ftl_maintain(struct ftl *ftl, bool *more);
/* Reads the next `pages` live pages, going round the volume, so that weak ones are noticed. */
enum status ftl_patrol(struct ftl *ftl, uint32_t pages);

#endif
