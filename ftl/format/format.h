/* The bytes on flash, and the arithmetic of a volume's size. Nothing here touches the chip. docs/format.md is
 * the specification; every decoder takes its input as untrusted. */
#ifndef FTL_FORMAT_FORMAT_H
#define FTL_FORMAT_FORMAT_H

#include "base/bytes.h"
#include "base/util.h"
#include "ftl/inspect.h"

/* A physical page address: block * block_span + offset. The offset is a page on NAND and a byte on NOR.
 * Blocks count from the start of the volume. */
typedef uint32_t ppa_t;

#define NO_PPA   UINT32_MAX
#define NO_BLOCK FTL_NO_BLOCK

/* layout.c */

enum {
    NOR_HEADER_SIZE = 46,
    V1_HEADER_SIZE = 16,
    ANCHOR_BLOCKS = 3,
    TRIMS_PER_RESERVED_PAGE = 8,
    MAX_PAGE_EXTRA = 64,
    MAX_EPOCH_PAGES = 1023,
    BLOCKS_PER_SUMMARY_PAGE = 64,
    GROUP_MEMBERS = 10, /* blocks that share a parity block, as a rule */
};

struct layout {
    /* From the chip. */
    bool nor;
    bool in_band; /* tags lie among the data bytes */
    uint32_t page_size, tag_size;
    uint32_t slots;                   /* full pages that a block holds */
    uint32_t block_span, block_start; /* addresses in a block, and the first that can hold a page */

    /* Fixed when the volume is made, and stored. */
    uint8_t uuid[FTL_UUID_SIZE];
    uint32_t id; /* salts every tag, so that pages of another volume fail their check */
    struct block_range range;
    bool parity;
    bool redundant;
    bool checkpoints;       /* else each mount scans the tags */
    uint32_t page_extra;    /* NOR: bytes added to each page */
    uint32_t pages;         /* logical */
    uint32_t allowance;     /* bad blocks that cost no capacity */
    uint32_t window;        /* the first blocks, among which the anchors move */
    uint32_t epoch_pages;   /* changes of the map between two checkpoints, at most */
    uint32_t journal_pages; /* at most */

    /* Worked out from those, and part of the format. */
    uint32_t data_slots;
    uint32_t data_end; /* the offset at which a block's data must end */
    uint32_t entry_size, entries_per_page, map_pages;
    /* Table pages are numbered: the descriptor, the directory, the block table, the map. */
    uint32_t first_block_page, first_map_page, table_pages;
    /* With no checkpoints, summary pages follow the logical ones: bitmaps, block lists, the close page. */
    uint32_t bitmap_pages, summary_pages;

    /* What is kept back. `pages` is all that this left over, so a later release must not keep back more in
     * total, or a full volume would have no room. Nor may it lower `transaction_pages`, which a stored intent
     * log needs. */
    uint32_t transaction_pages; /* granted on a full volume too */
    uint32_t own_pages;         /* for the tables */
    uint32_t garbage_pages;     /* so that collection always gains */
    uint32_t anchor_blocks;
    uint32_t parity_blocks;     /* of a redundant volume's groups, at most */
    uint32_t checkpoint_blocks; /* that the largest checkpoint fills */
    uint32_t margin_blocks;     /* for blocks that fail, and for the collector */
    uint32_t reserve_blocks;    /* free blocks that the host never takes: the two above, and a few more */
    uint32_t ahead_blocks;      /* collected ahead of need, where there is room */
    uint32_t pool_blocks;
};

/* Fills in the first group, with the whole chip as the range. False if the chip can hold no volume. */
bool layout_for_chip(struct layout *layout, const struct flash_geometry *geometry, uint32_t page_extra);
/* Chooses the rest for `range`, `parity` and `checkpoints`, which the caller has set. */
bool layout_plan(struct layout *layout, const struct flash_geometry *geometry);
/* The same for a volume of version 1, which keeps its `pages`, `allowance` and `window` too. */
bool layout_plan_upgrade(struct layout *layout, const struct flash_geometry *geometry);
/* Works out the last two groups, for stored fields that are not yet trusted. */
bool layout_derive(struct layout *layout, const struct flash_geometry *geometry);
/* Whether they divide the chip alike. */
bool layout_is_same(const struct layout *a, const struct layout *b);
/* Whether a new volume in so many blocks has room for checkpoints. */
bool layout_wants_checkpoints(const struct layout *layout, uint32_t blocks);
uint32_t layout_blocks_per_page(const struct layout *layout);
uint32_t layout_refs_per_page(const struct layout *layout);

/* tag.c: the bytes that name each stored page, and vouch for it. */

enum { WIDE_TAG_SIZE = FLASH_TAG_SIZE, TAG_CRC_SIZE = 4, NOR_SEQUENCE_BITS = 23 };

#define TAG_MAX_SEQUENCE (((uint64_t)1 << 39) - 1)
#define NO_REFERENCE     UINT64_MAX

enum page_kind {
    KIND_NONE,
    KIND_DATA,
    KIND_LOST, /* stands for a logical page that could not be read when it had to move */
    KIND_TRIM,
    KIND_TABLE,
    KIND_MOVED,
    KIND_MARKER, /* empty: shows that a mount began to write */
    KIND_ANCHOR,
};

struct tag {
    uint64_t sequence;
    uint32_t page;   /* the logical page, or an index among the pages of its kind */
    uint32_t digest; /* of the map, in a commit of a volume without checkpoints */
    uint16_t length;
    uint8_t kind; /* enum page_kind */
    bool commit : 1;
    bool parity : 1; /* the other fields are then the XOR of those that it covers */
};

/* How the tags of one block are coded. */
struct tag_code {
    uint32_t salt;
    bool wide; /* 16 bytes, as on NAND and in version 1 */
    /* A short tag holds the low bits of its sequence, which is the first from here on that has them. With
     * NO_REFERENCE, only the CRC can judge the tag. */
    uint64_t reference;
};

bool tag_is_logical(const struct tag *tag);
void tag_xor(struct tag *sum, const struct tag *tag);
uint32_t tag_size(const struct ftl *ftl, const struct tag_code *code);
/* The bytes that the page stores: a parity page's length is not in its tag. */
uint32_t tag_stored_length(const struct ftl *ftl, const struct tag *tag);
uint32_t tag_digest_mask(const struct ftl *ftl);
void tag_encode(const struct ftl *ftl, const struct tag_code *code, const struct tag *tag,
                const uint8_t *data, uint8_t *bytes);
/* Fills in the fields whatever they are, and says whether they pass their own check. */
bool tag_decode(const struct ftl *ftl, const struct tag_code *code, const uint8_t *bytes, struct tag *tag);
/* The salt under which the CRC holds. */
uint32_t tag_salt_found(const struct ftl *ftl, const struct tag_code *code, const uint8_t *bytes,
                        const uint8_t *data, uint32_t length);
/* The salt that the tag should have. Anchors have none, so that they can be found first. */
uint32_t tag_salt_wanted(const struct tag_code *code, const struct tag *tag);
/* Whether two wide tags have consecutive sequences. Neither is checked. */
bool tag_follows(const uint8_t *bytes, const uint8_t *earlier);
/* Erased, but for a few flips. */
bool tag_is_blank(const uint8_t *bytes);

/* header.c: the erase-count header that begins each NOR block. */

enum header_version { HEADER_NONE, HEADER_V1, HEADER_V2, HEADER_TOO_NEW };

struct header {
    enum header_version version;
    struct block_range range;
    uint32_t erases;
    uint32_t erase_total; /* of the whole volume, at that time */
    /* From version 2. */
    uint64_t sequence; /* no page in the block has a lower one */
    uint32_t id, page_extra;
    bool checkpoints, redundant;
    uint8_t stored_version;
};

void header_encode(const struct ftl *ftl, const struct header *header, uint8_t bytes[NOR_HEADER_SIZE]);
struct header header_decode(const struct ftl *ftl, const uint8_t bytes[NOR_HEADER_SIZE]);

/* descriptor.c: the stored part of the layout. */

void descriptor_put(struct writer *writer, const struct layout *layout);
/* The version that follows the magic, or 0 without it. */
uint32_t descriptor_get_version(struct reader *reader);
/* Logs the refusal, and gives STATUS_TOO_NEW. */
enum status descriptor_refuse_version(const struct ftl *ftl, uint32_t version);
/* What follows the version, in version 2. STATUS_TOO_NEW, logged, or STATUS_CORRUPT. */
enum status descriptor_get(const struct ftl *ftl, struct reader *reader, struct layout *layout);

/* item.c: one entry of a table. The journal, the block table and the directory are lists of them. */

enum { MAX_ITEM_SIZE = 24 };

enum item_type { ITEM_RUN, ITEM_TRIM, ITEM_BLOCK, ITEM_LIVE, ITEM_MOVED, ITEM_FLUSHED, ITEM_TYPES };

/* Where a table page is stored. The second copy lies in another block; either may be NO_PPA. */
struct table_ref {
    ppa_t copies[2];
    uint32_t length;
};

#define NO_TABLE_REF ((struct table_ref){{NO_PPA, NO_PPA}, 0})

struct block_entry {
    uint32_t status, erases, live, reads, written_at;
};

struct item {
    enum item_type type;
    uint32_t index; /* a logical page, a block or a table page */
    union {
        struct {
            uint32_t count;
            ppa_t ppa;
        } run;
        struct block_entry block;
        struct table_ref ref;
    };
};

void table_ref_put(struct writer *writer, const struct table_ref *ref);
struct table_ref table_ref_get(const struct layout *layout, struct reader *reader);
void item_put(struct writer *writer, const struct item *item);
/* False at the end, and on damage, which fails the reader. */
bool item_get(const struct layout *layout, struct reader *reader, struct item *item);
/* The table page that the item changes. */
uint32_t item_table_page(const struct layout *layout, const struct item *item);

/* For what a volume learns of itself only once it has tables. */
void format_adopt_uuid(struct ftl *ftl, const uint8_t uuid[FTL_UUID_SIZE]);
void format_adopt_id(struct ftl *ftl, uint32_t id);

#endif
