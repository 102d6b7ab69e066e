/* Programs and erases. */
#include <assert.h>
#include <string.h>

#include "ftl/state.h"

static void note_change(struct ftl *ftl)
{
    ftl->io.in_chip = NO_PPA;
    ftl->io.changed = true;
}

static enum status program(struct ftl *ftl, ppa_t ppa, struct flash_program request)
{
    struct flash_read where = media_locate(ftl, ppa);
    uint32_t done;
    request.page = where.page;
    request.offset += where.offset;
    note_change(ftl);
    return ftl->flash->ops->program(ftl->flash, &request, 1, &done);
}

static enum status program_nand(struct ftl *ftl, const struct buffered_page *page)
{
    struct tag_code code = media_code(ftl, block_of(ftl, page->ppa), 0);
    uint32_t length = tag_stored_length(ftl, &page->tag);
    uint8_t *tag = page->data + length;
    tag_encode(ftl, &code, &page->tag, page->data, tag);
    uint32_t padding = FTL_PURGED_END - MIN(length, (uint32_t)FTL_PURGED_END);
    memset(page->data - padding, 0xff, padding);
    struct flash_program request = {.offset = ftl->layout.page_size - length - padding,
                                    .length = padding + length,
                                    .data = page->data - padding,
                                    .check_may_lag = page->tag.kind == KIND_DATA && !page->tag.commit &&
                                                     !page->tag.parity};
    if (ftl->layout.in_band) {
        request.length += WIDE_TAG_SIZE;
    } else if (page->source != NO_PPA && page->source == ftl->io.in_chip && ftl->flash->ops->program_buffer) {
        note_change(ftl);
        return ftl->flash->ops->program_buffer(ftl->flash, media_locate(ftl, page->ppa).page, tag);
    } else {
        request.tag = tag;
    }
    return program(ftl, page->ppa, request);
}

enum status media_program(struct ftl *ftl, const struct buffered_page *pages, uint32_t count, bool again)
{
    assert(count == 1 || (count > 1 && ftl->layout.nor));
    if (!ftl->layout.nor)
        return program_nand(ftl, pages);
    ppa_t ppa = pages->ppa;
    struct tag_code code = media_code(ftl, block_of(ftl, ppa), 0);
    uint8_t *start = pages->data - tag_size(ftl, &code), *end = start;
    for (const struct buffered_page *page = pages; page < pages + count; page++) {
        assert(page->data == end + tag_size(ftl, &code));
        tag_encode(ftl, &code, &page->tag, page->data, end);
        end = page->data + page->tag.length;
    }
    if (offset_of(ftl, ppa) == NOR_HEADER_SIZE && !again) {
        start -= NOR_HEADER_SIZE;
        ppa -= NOR_HEADER_SIZE;
        media_encode_header(ftl, block_of(ftl, ppa), pages->tag.sequence, start);
    }
    return program(ftl, ppa, (struct flash_program){.length = (uint32_t)(end - start), .data = start});
}

enum status media_program_header(struct ftl *ftl, uint32_t block, uint64_t sequence)
{
    uint8_t bytes[NOR_HEADER_SIZE];
    media_encode_header(ftl, block, sequence, bytes);
    return program(ftl, ppa_at(ftl, block, 0), (struct flash_program){.length = sizeof bytes, .data = bytes});
}

enum status media_program_bytes(struct ftl *ftl, ppa_t ppa, const uint8_t *bytes, uint32_t length)
{
    return program(ftl, ppa, (struct flash_program){.length = length, .data = bytes});
}

enum status media_set_group_flag(struct ftl *ftl, uint32_t parity, enum group_flag flag)
{
    return media_program_bytes(ftl, group_flag_at(ftl, parity, flag), &(const uint8_t){0}, 1);
}

void media_retire(struct ftl *ftl, uint32_t block, enum block_fault fault)
{
    env_log(ftl->env, LEVEL_WARNING, "block %u failed %s, and is retired",
            (unsigned)media_chip_block(ftl, block), fault == FAULT_ERASE ? "an erase" : "a program");
    block_retire(ftl, block, fault);
}

enum status media_void_group(struct ftl *ftl, uint32_t block)
{
    uint32_t parity = group_of(ftl, block);
    if (parity == NO_BLOCK)
        return STATUS_OK;
    group_forget(ftl, block);
    if (ftl->layout.checkpoints || block_fault(ftl, parity) != FAULT_NONE)
        return STATUS_OK;
    enum status status = media_set_group_flag(ftl, parity, GROUP_VOID);
    if (status != STATUS_BAD_BLOCK)
        return status;
    media_retire(ftl, parity, FAULT_PROGRAM);
    return parity == block ? STATUS_BAD_BLOCK : STATUS_OK;
}

enum status media_erase(struct ftl *ftl, uint32_t block)
{
    TRY(media_void_group(ftl, block));
    note_change(ftl);
    enum status status = ftl->flash->ops->erase(ftl->flash, media_chip_block(ftl, block));
    if (status == STATUS_OK)
        block_note_erase(ftl, block);
    if (status == STATUS_BAD_BLOCK) {
        block_set_erases(ftl, block, block_erases(ftl, block) + 1);
        media_retire(ftl, block, FAULT_ERASE);
    }
    return status;
}

enum status media_mark_bad(struct ftl *ftl, uint32_t block)
{
    note_change(ftl);
    return ftl->flash->ops->mark_bad(ftl->flash, media_chip_block(ftl, block));
}
