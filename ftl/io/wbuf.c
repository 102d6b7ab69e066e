/* The write buffer. */
#include <assert.h>
#include <string.h>

#include "ftl/state.h"

uint8_t *wbuf_space(const struct ftl *ftl)
{
    const struct write_buffer *buffer = &ftl->io.buffer;
    if (buffer->count == 0)
        return buffer->bytes + HEADROOM;
    const struct buffered_page *last = &buffer->pages[buffer->count - 1];
    return last->data + last->tag.length + ftl->layout.tag_size;
}

bool wbuf_has_room(const struct ftl *ftl)
{
    const struct write_buffer *buffer = &ftl->io.buffer;
    return buffer->count < buffer->capacity &&
           wbuf_space(ftl) + ftl->layout.page_size <= buffer->bytes + HEADROOM + buffer->size;
}

void wbuf_add(struct ftl *ftl, struct buffered_page page)
{
    struct write_buffer *buffer = &ftl->io.buffer;
    assert(buffer->count < buffer->capacity);
    page.data = wbuf_space(ftl);
    buffer->pages[buffer->count++] = page;
}

static struct tag *last_tag(struct ftl *ftl)
{
    assert(ftl->io.buffer.count > 0);
    return &ftl->io.buffer.pages[ftl->io.buffer.count - 1].tag;
}

void wbuf_mark_commit(struct ftl *ftl)
{
    last_tag(ftl)->commit = true;
}

void wbuf_set_digest(struct ftl *ftl, uint32_t digest)
{
    last_tag(ftl)->digest = digest;
}

void wbuf_readdress(struct ftl *ftl, uint32_t index, ppa_t ppa, uint64_t sequence)
{
    ftl->io.buffer.pages[index].ppa = ppa;
    ftl->io.buffer.pages[index].tag.sequence = sequence;
}

static void reverse(uint8_t *first, uint8_t *end)
{
    for (; first < --end; first++) {
        uint8_t byte = *first;
        *first = *end;
        *end = byte;
    }
}

void wbuf_move_to_end(struct ftl *ftl, uint32_t index)
{
    struct write_buffer *buffer = &ftl->io.buffer;
    struct buffered_page moved = buffer->pages[index];
    uint32_t extent = media_extent(ftl, moved.tag.length);
    uint8_t *first = moved.data - ftl->layout.tag_size, *end = wbuf_space(ftl) - ftl->layout.tag_size;
    reverse(first, first + extent);
    reverse(first + extent, end);
    reverse(first, end);
    for (; index + 1 < buffer->count; index++) {
        buffer->pages[index] = buffer->pages[index + 1];
        buffer->pages[index].data -= extent;
    }
    moved.data = end - moved.tag.length;
    buffer->pages[index] = moved;
}

/* A cut leaves all that one program of a chip page wrote in doubt, and a mount vouches only for the commit.
 * So no earlier page may share the commit's last program. */
bool wbuf_needs_own_program(const struct ftl *ftl, uint32_t index)
{
    const struct write_buffer *buffer = &ftl->io.buffer;
    const struct buffered_page *last = &buffer->pages[buffer->count - 1];
    uint32_t end = last->ppa + media_extent(ftl, last->tag.length);
    uint32_t in_last_program = (end - 1) % ftl->flash->geometry.page_size + 1;
    return buffer->count > 1 && media_extent(ftl, buffer->pages[index].tag.length) <= in_last_program;
}

enum status wbuf_program(struct ftl *ftl, bool again)
{
    const struct write_buffer *buffer = &ftl->io.buffer;
    const struct buffered_page *last = &buffer->pages[buffer->count - 1];
    if (!last->tag.commit || !wbuf_needs_own_program(ftl, buffer->count - 1))
        return media_program(ftl, buffer->pages, buffer->count, again);
    TRY(media_program(ftl, buffer->pages, buffer->count - 1, again));
    return media_program(ftl, last, 1, again);
}

void wbuf_clear(struct ftl *ftl)
{
    ftl->io.buffer.count = 0;
}

void wbuf_hold(struct ftl *ftl, const struct slot *slot)
{
    wbuf_clear(ftl);
    memmove(wbuf_space(ftl), slot->data, slot->tag.length);
    wbuf_add(ftl, (struct buffered_page){.tag = slot->tag, .ppa = slot->ppa, .source = NO_PPA});
}

bool wbuf_serve(const struct ftl *ftl, struct slot *slot)
{
    const struct write_buffer *buffer = &ftl->io.buffer;
    for (const struct buffered_page *page = buffer->pages; page < buffer->pages + buffer->count; page++)
        if (page->ppa == slot->ppa) {
            *slot = (struct slot){.ppa = page->ppa, .tag = page->tag, .data = page->data, .state = SLOT_GOOD};
            return true;
        }
    return false;
}
