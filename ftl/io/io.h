/* Pages on the chip: reading, checking, rebuilding from parity, programming.
 *
 * 1. A page that is given as SLOT_GOOD by a read of its data has passed its CRC, which is salted with the
 *    volume's id and its block's number.
 * 2. Pages in the write buffer have their addresses already, and are read from there.
 * 3. What a read points at lasts until the next read, or the next use of `scratch`. */
#ifndef FTL_IO_IO_H
#define FTL_IO_IO_H

#include "ftl/table/table.h"

enum {
    MEDIA_BATCH_MOST = 16,
    MEDIA_BATCH = CHIPFS_FIRMWARE ? 1 : MEDIA_BATCH_MOST, /* a batch saves round trips, and costs stack */
    WALK_BATCH = CHIPFS_FIRMWARE ? 1 : 8,
    /* A buffer that is to be programmed has this much room before its data, and a tag's worth after. */
    HEADROOM = NOR_HEADER_SIZE + WIDE_TAG_SIZE + 2,
};

enum slot_state {
    SLOT_BLANK,
    SLOT_GARBAGE,
    SLOT_FOREIGN, /* sound, but written for another block or volume */
    SLOT_NAMED,   /* the tag passes its check, but the data is wrong */
    SLOT_GOOD,
};

struct slot {
    ppa_t ppa;
    uint32_t expected; /* the likely length, to spare the bus; 0 if unknown */
    /* Results. The tag is filled in for garbage too. */
    struct tag tag;
    const uint8_t *data;
    uint32_t salt; /* of a foreign page */
    uint8_t state; /* enum slot_state */
    uint8_t flips;
    bool uncorrectable, rebuilt;
};

/* The XOR of an open block's pages so far. */
struct parity {
    uint32_t block; /* or NO_BLOCK if it is spare */
    uint32_t pages;
    struct tag tag;
    uint8_t *data;
};

struct buffered_page {
    struct tag tag;
    ppa_t ppa;
    ppa_t source; /* of a moved page, else NO_PPA */
    uint8_t *data;
    enum ftl_cause cause;
};

/* Neighbours in one block, laid out as they will be programmed. NAND holds back one page, so that the commit
 * flag can go on it; NOR holds more, since a program costs the same for any part of a chip page. */
struct write_buffer {
    struct buffered_page *pages;
    uint32_t count, capacity;
    uint8_t *bytes;
    uint32_t size; /* without the headroom */
};

/* From `block` on, a programmer has moved the volume's blocks `by` places, past the chip's bad ones. */
struct shift {
    uint32_t block;
    int32_t by;
};

struct io {
    uint8_t *incoming;
    uint8_t *summand; /* a redundant NOR volume: a page, for one block's part of a sum */
    uint32_t batch;   /* pages that it holds */
    struct write_buffer buffer;
    struct parity *parities;
    uint32_t parity_count;
    struct shift *shifts;
    uint32_t shift_count, shift_capacity;
    ppa_t in_chip; /* what the chip's own buffer holds, sound, or NO_PPA */
    bool changed;  /* the chip was programmed or erased in this mount */
};

/* media.c: places and codes. `reference` is as in struct tag_code. Before there are tables, tags are taken to
 * have no salt. */

struct tag_code media_code(const struct ftl *ftl, uint32_t block, uint64_t reference);
/* The addresses that a page takes. */
uint32_t media_extent(const struct ftl *ftl, uint32_t length);
/* Where the block lies, counted from the start of the range; NO_BLOCK if it was shifted off the chip. */
uint32_t media_physical(const struct ftl *ftl, uint32_t block);
/* Blocks must come in order. False if the list is full. */
bool media_add_shift(struct ftl *ftl, struct shift shift);
void media_clear_shifts(struct ftl *ftl);
/* Counted from the start of the chip. */
uint32_t media_chip_block(const struct ftl *ftl, uint32_t block);
/* In the chip's terms, with no length or buffers yet. */
struct flash_read media_locate(const struct ftl *ftl, ppa_t ppa);
void media_encode_header(const struct ftl *ftl, uint32_t block, uint64_t sequence, uint8_t *bytes);

/* media_read.c and media_write.c: one call to the chip each. */

enum status media_read_tags(struct ftl *ftl, struct slot *slots, uint32_t count, uint64_t reference);
/* Up to io.batch pages. */
enum status media_read(struct ftl *ftl, struct slot *slots, uint32_t count, uint64_t reference);
enum status media_read_bytes(struct ftl *ftl, ppa_t ppa, uint8_t *bytes, uint32_t length);
enum status media_read_header(struct ftl *ftl, uint32_t block, struct header *header);
/* The same, and quicker where the header is this volume's. It needs the tables. */
enum status media_read_own_header(struct ftl *ftl, uint32_t block, struct header *header);
/* Neighbours, whose data lies as in the write buffer. A NOR block's header goes with its first page, unless
 * that is being programmed `again`. */
enum status media_program(struct ftl *ftl, const struct buffered_page *pages, uint32_t count, bool again);
enum status media_program_header(struct ftl *ftl, uint32_t block, uint64_t sequence);
/* Counts the erase, and logs and retires the block if it fails. */
enum status media_erase(struct ftl *ftl, uint32_t block);
/* Logs a failure, and retires the block. */
void media_retire(struct ftl *ftl, uint32_t block, enum block_fault fault);
/* A block that begins with sound pages is not bad, whatever its marker says. */
enum status media_is_marked_bad(struct ftl *ftl, uint32_t block, bool *marked);
enum status media_mark_bad(struct ftl *ftl, uint32_t block);

/* The two bytes that end the first slot of a parity block, on a volume without checkpoints. */
enum group_flag { GROUP_DONE, GROUP_VOID };

/* Where the parity of the members' `offset` lies. */
ppa_t group_parity_at(const struct ftl *ftl, uint32_t parity, uint32_t offset);
ppa_t group_flag_at(const struct ftl *ftl, uint32_t parity, enum group_flag flag);
/* NOR: the XOR of a group's blocks but for `without`, from the members' `offset` on, and inverted: the plain
 * XOR of three sound pages can be a sound page. */
enum status media_sum_bytes(struct ftl *ftl, uint32_t parity, uint32_t without, uint32_t offset, uint8_t *sum,
                            uint32_t length);
enum status media_program_bytes(struct ftl *ftl, ppa_t ppa, const uint8_t *bytes, uint32_t length);
enum status media_set_group_flag(struct ftl *ftl, uint32_t parity, enum group_flag flag);
/* Forgets the block's dissolved group, on the chip as well. media_erase does this first. */
enum status media_void_group(struct ftl *ftl, uint32_t block);

/* wbuf.c: the write buffer. */

/* Where the next page's data is to be put. While the buffer is empty, what lies there stays. */
uint8_t *wbuf_space(const struct ftl *ftl);
/* Whether a full page can be put there. */
bool wbuf_has_room(const struct ftl *ftl);
/* Takes the data at wbuf_space. */
void wbuf_add(struct ftl *ftl, struct buffered_page page);
void wbuf_mark_commit(struct ftl *ftl);
void wbuf_set_digest(struct ftl *ftl, uint32_t digest);
void wbuf_readdress(struct ftl *ftl, uint32_t index, ppa_t ppa, uint64_t sequence);
/* NOR: whether that page, as the last one and a commit, would have to be programmed apart from the others. */
bool wbuf_needs_own_program(const struct ftl *ftl, uint32_t index);
/* NOR: moves the page behind the others. All keep their addresses, so the caller must give them new ones. */
void wbuf_move_to_end(struct ftl *ftl, uint32_t index);
/* Keeps the pages, whatever the result. */
enum status wbuf_program(struct ftl *ftl, bool again);
void wbuf_clear(struct ftl *ftl);
/* Keeps a page that is on the chip already, but may not read a second time. */
void wbuf_hold(struct ftl *ftl, const struct slot *slot);
/* Fills in the slot if the buffer has that address. */
bool wbuf_serve(const struct ftl *ftl, struct slot *slot);

/* parity.c */

void parity_xor(const struct ftl *ftl, uint8_t *sum, struct tag *sum_tag, const struct tag *tag,
                const uint8_t *data);
/* Begins to keep the sum in memory, if there is room for it. */
void parity_begin(struct ftl *ftl, uint32_t block);
void parity_add(struct ftl *ftl, const struct buffered_page *page);
void parity_drop(struct ftl *ftl, uint32_t block);
/* Programs the parity of the pages before `ppa` there. STATUS_LOST if they had to be read, and one failed. */
enum status parity_write(struct ftl *ftl, ppa_t ppa);
/* Makes the slot good, if all the block's other pages are. Uses `scratch`. */
enum status parity_rebuild(struct ftl *ftl, struct slot *slot);

/* retry.c */

/* Reads the page up to three times. */
enum status retry_read(struct ftl *ftl, struct slot *slot, uint64_t reference);

/* group.c */

/* NAND: the tag under which such a sum is stored. */
struct tag group_parity_tag(const struct tag *sum);
/* NAND: the XOR of a group's pages at the members' `offset`, but for that of `without`, in `scratch`. `*sum`
 * has no sequence.
 * `*failed` is a block that did not read, or NO_BLOCK. */
enum status group_sum_pages(struct ftl *ftl, uint32_t parity, uint32_t without, uint32_t offset,
                            struct tag *sum, uint32_t *failed);
/* Makes the slot good, if it is covered and the rest of its group reads. Uses `scratch` on NAND. */
enum status group_rebuild(struct ftl *ftl, struct slot *slot, uint64_t reference);

/* page.c */

/* From the write buffer, the chip or parity. */
enum status page_read(struct ftl *ftl, struct slot *slot, uint64_t reference);
/* Counts a rebuilt page, and asks for a damaged page's block to be emptied. */
void page_note_trouble(struct ftl *ftl, const struct slot *slot);
/* Whether the slot holds that page. KIND_DATA stands for any logical page. */
bool page_is(const struct slot *slot, enum page_kind kind, uint32_t number);
/* Reads a page that must be there, and notes any trouble. STATUS_LOST if it is not. */
enum status page_fetch(struct ftl *ftl, struct slot *slot, enum page_kind kind, uint32_t number);

/* walk.c: the pages of one block, in order. */

struct walk {
    uint32_t block;
    uint32_t next; /* an offset in the block */
    uint64_t reference;
    bool careful; /* NOR: check every CRC, and look beyond blank bytes */
    bool skipped; /* garbage lay before the page just given, or before the end */
    ppa_t gap;    /* where that garbage began */

    struct slot ahead[WALK_BATCH];
    uint8_t at, count, width;
};

void walk_begin(struct walk *walk, uint32_t block, uint32_t from, uint64_t reference);
/* Gives the tag of the next page that is not garbage, or NULL at the end. */
enum status walk_next(struct ftl *ftl, struct walk *walk, const struct slot **result);
/* What a walk of the block needs: on NOR its header's sequence, or `otherwise` if that does not read. */
enum status walk_reference(struct ftl *ftl, uint32_t block, uint64_t otherwise, uint64_t *reference);
/* The offset of a block's first page. */
uint32_t walk_start(const struct ftl *ftl, uint32_t block);

#endif
