#include "backends/drivers/verify.h"

#include <string.h>
#include <zlib.h>

#include "backends/drivers/nand.h"
#include "base/bytes.h"
#include "base/util.h"

enum { SHORT_READ = 64, GROUP = 64, MOST_READS = 5 };

static struct driver *driver_of(struct flash *flash)
{
    return ((struct verifier *)flash)->driver;
}

static enum status read_once(struct driver *driver, struct flash_read *requests, uint32_t count)
{
    struct flash *flash = driver_flash(driver);
    return flash->ops->read(flash, requests, count);
}

static enum status program_once(struct driver *driver, const struct flash_program *request)
{
    struct flash *flash = driver_flash(driver);
    uint32_t done;
    return flash->ops->program(flash, request, 1, &done);
}

/* Reading back. */

struct read_back {
    struct flash_read request;
    uint8_t data[CHIP_PAGE_MAX + 1], spare[CHIP_SPARE_MAX], tag[FLASH_TAG_SIZE];
};

/* The mark must be right too, whether it was given or not. */
static struct flash_read *aim_read_back(struct read_back *back, const struct flash_program *wanted)
{
    back->request = (struct flash_read){.page = wanted->page,
                                        .offset = wanted->offset,
                                        .length = wanted->length,
                                        .data = back->data,
                                        .tag = wanted->tag ? back->tag : NULL,
                                        .spare = back->spare};
    return &back->request;
}

/* The same for a page with no `spare`, on a chip with its own ECC. The mark is read as one more byte of data,
 * so that the rest of the spare need not cross the bus. */
static struct flash_read *aim_short_read_back(struct read_back *back, const struct flash_program *wanted)
{
    struct flash_read *request = aim_read_back(back, wanted);
    request->length++;
    request->spare = NULL;
    return request;
}

static bool is_as_wanted(const struct driver *driver, const struct read_back *back,
                         const struct flash_program *wanted)
{
    uint8_t mark = back->request.spare ? back->spare[0] : back->data[wanted->length];
    return !back->request.uncorrectable &&
           (wanted->length == 0 || memcmp(back->data, wanted->data, wanted->length) == 0) &&
           (!wanted->tag || memcmp(back->tag, wanted->tag, sizeof back->tag) == 0) &&
           (wanted->spare ? chip_spares_equal(&driver->chip, back->spare, wanted->spare) : mark == 0xff);
}

/* Sets `*holds` if, in any of a few reads, the page has what `wanted` gave it. */
static enum status page_holds(struct driver *driver, const struct flash_program *wanted, bool *holds)
{
    struct read_back back;
    *holds = false;
    for (uint32_t attempt = 0; attempt < DRIVER_ATTEMPTS && !*holds; attempt++) {
        TRY(read_once(driver, aim_read_back(&back, wanted), 1));
        *holds = is_as_wanted(driver, &back, wanted);
        driver->misreads += *holds ? attempt : 0;
    }
    return STATUS_OK;
}

static enum status check_page(struct driver *driver, const struct flash_program *wanted)
{
    bool holds;
    TRY(page_holds(driver, wanted, &holds));
    if (!holds)
        return DRIVER_DOUBT(driver,
                            "page %u reads back changed; check the wires and the power, or lower the clock",
                            wanted->page);
    return STATUS_OK;
}

/* After a failure the check stays due, so that no later program can vouch for the page. */
static enum status catch_up(struct verifier *verifier)
{
    if (verifier->lagging.is_due)
        TRY(check_page(verifier->driver, &verifier->lagging.request));
    verifier->lagging.is_due = false;
    return STATUS_OK;
}

/* Reading. */

static bool is_doubtful(const struct flash_read *request)
{
    if (request->uncorrectable || request->length <= SHORT_READ)
        return true;
    if (request->tag)
        return bytes_all(request->tag, FLASH_TAG_SIZE, 0xff);
    return !request->spare && bytes_all(request->data, request->length, 0xff);
}

static uint32_t digest(const struct driver *driver, const struct flash_read *request)
{
    uLong crc = request->uncorrectable;
    if (request->length > 0)
        crc = crc32(crc, request->data, request->length);
    if (request->tag)
        crc = crc32(crc, request->tag, FLASH_TAG_SIZE);
    if (request->spare)
        crc = crc32(crc, request->spare, driver->chip.spare_size);
    return (uint32_t)crc;
}

/* Cells that a cut has left weak may never read alike, and that is not the link's fault. NOR cannot tell;
 * NAND says so by its ECC. */
static enum status read_until_steady(struct driver *driver, struct flash_read *request, bool disagreed)
{
    bool beyond_ecc = request->uncorrectable;
    for (uint32_t reads = 2; reads < MOST_READS; reads++) {
        uint32_t before = digest(driver, request);
        TRY(read_once(driver, request, 1));
        if (digest(driver, request) == before) {
            driver->misreads += disagreed && !beyond_ecc;
            return STATUS_OK;
        }
        disagreed = true;
        beyond_ecc |= request->uncorrectable;
    }
    if (beyond_ecc || driver->chip.ecc_bits == 0 || driver->chip.software_ecc)
        return STATUS_OK;
    return DRIVER_DOUBT(driver, "page %u never reads the same twice; check the wires, or lower the clock",
                        request->page);
}

enum status verify_read(struct driver *driver, struct flash_read *request)
{
    TRY(read_once(driver, request, 1));
    return driver->options.local ? STATUS_OK : read_until_steady(driver, request, false);
}

/* The bytes that tell one page from another: its tag, which on NAND with no room for it in the spare ends the
 * data; on NOR the first of the range. NULL for a read that is not the FTL's. */
static const uint8_t *name_in(const struct driver *driver, const struct flash_read *request)
{
    if (request->tag)
        return request->tag;
    if (request->length < FLASH_TAG_SIZE)
        return NULL;
    if (driver->chip.kind == CHIP_SPI_NOR)
        return request->data;
    return driver->chip.tag.run > 0 || request->spare ? NULL
                                                      : request->data + request->length - FLASH_TAG_SIZE;
}

static bool are_in_sequence(const struct driver *driver, const struct flash_read *earlier,
                            const struct flash_read *later)
{
    const uint8_t *before = name_in(driver, earlier), *after = name_in(driver, later);
    return driver->chip.kind != CHIP_SPI_NOR && later->follows && before && after &&
           later->page == earlier->page + 1 && later->follows(after, before);
}

static bool has_witness(const struct driver *driver, const struct flash_read *requests, uint32_t count,
                        uint32_t i)
{
    return (i > 0 && are_in_sequence(driver, &requests[i - 1], &requests[i])) ||
           (i + 1 < count && are_in_sequence(driver, &requests[i], &requests[i + 1]));
}

/* A read that is made again, whole or only as far as its name. */
struct second_look {
    struct flash_read *request;
    bool whole;
    bool lost;       /* the first was beyond ECC */
    uint32_t digest; /* of the first, if whole */
    uint8_t name[FLASH_TAG_SIZE];
};

static struct flash_read request_for(const struct driver *driver, struct second_look *look)
{
    const struct flash_read *first = look->request;
    if (look->whole)
        return *first;
    if (first->tag)
        return (struct flash_read){.page = first->page, .tag = look->name};
    uint32_t offset = first->offset + (uint32_t)(name_in(driver, first) - first->data);
    return (struct flash_read){
        .page = first->page, .offset = offset, .length = sizeof look->name, .data = look->name};
}

static bool agrees(const struct driver *driver, const struct second_look *look,
                   const struct flash_read *second)
{
    const struct flash_read *first = look->request;
    if (look->whole)
        return digest(driver, second) == look->digest;
    return memcmp(look->name, name_in(driver, first), sizeof look->name) == 0;
}

static enum status look_again(struct driver *driver, struct flash_read *requests, uint32_t count)
{
    struct second_look looks[GROUP];
    struct flash_read again[GROUP];
    uint32_t used = 0;
    for (uint32_t i = 0; i < count; i++) {
        struct flash_read *request = &requests[i];
        bool whole = is_doubtful(request);
        if (!whole && (!name_in(driver, request) || has_witness(driver, requests, count, i)))
            continue;
        looks[used] = (struct second_look){.request = request,
                                           .whole = whole,
                                           .lost = request->uncorrectable,
                                           .digest = digest(driver, request)};
        again[used] = request_for(driver, &looks[used]);
        used++;
    }
    if (used > 0)
        TRY(read_once(driver, again, used));
    for (uint32_t i = 0; i < used; i++) {
        bool steady = agrees(driver, &looks[i], &again[i]);
        if (looks[i].whole)
            *looks[i].request = again[i];
        if (!steady)
            TRY(read_until_steady(driver, looks[i].request, !looks[i].lost));
    }
    return STATUS_OK;
}

/* At most GROUP requests, all in bulk. */
static enum status look_at_ends(struct driver *driver, struct flash_read *requests, uint32_t count)
{
    struct flash_read again[GROUP];
    uint8_t ends[GROUP][FLASH_TAG_SIZE];
    uint32_t lasts[GROUP], runs = 0;
    for (uint32_t i = 0; i < count; i++) {
        if (i + 1 < count && driver_reads_join(driver, &requests[i], &requests[i + 1]))
            continue;
        uint32_t length = MIN(requests[i].length, FLASH_TAG_SIZE);
        again[runs] = (struct flash_read){.page = requests[i].page,
                                          .offset = requests[i].offset + requests[i].length - length,
                                          .length = length,
                                          .data = ends[runs]};
        lasts[runs++] = i;
    }
    TRY(read_once(driver, again, runs));
    for (uint32_t run = 0, first = 0; run < runs; first = lasts[run++] + 1) {
        const struct flash_read *last = &requests[lasts[run]];
        if (memcmp(ends[run], last->data + last->length - again[run].length, again[run].length) == 0)
            continue;
        uint32_t misreads = driver->misreads + 1; /* one for the run */
        for (uint32_t i = first; i <= lasts[run]; i++)
            TRY(read_until_steady(driver, &requests[i], false));
        driver->misreads = misreads;
    }
    return STATUS_OK;
}

static bool are_in_bulk(const struct flash_read *requests, uint32_t count)
{
    for (uint32_t i = 0; i < count; i++)
        if (!requests[i].in_bulk)
            return false;
    return true;
}

static void compare_with_recent(struct verifier *verifier, const struct flash_read *requests, uint32_t count)
{
    struct driver *driver = verifier->driver;
    if (verifier->recent_ecc_off != driver->ecc_off)
        memset(&verifier->recent, 0, sizeof verifier->recent);
    verifier->recent_ecc_off = driver->ecc_off;
    for (const struct flash_read *request = requests; request < requests + count; request++)
        if (!request->uncorrectable)
            driver->misreads += recent_reads_contradict(&verifier->recent, request, digest(driver, request));
}

/* Whole blocks, since on NOR a read may run on into later pages. */
static void forget_block(struct flash *flash, uint32_t block)
{
    uint32_t pages = flash->geometry.pages_per_block;
    recent_reads_forget(&((struct verifier *)flash)->recent, block * pages, pages);
}

static enum status read_checked(struct flash *flash, struct flash_read *requests, uint32_t count)
{
    struct verifier *verifier = (struct verifier *)flash;
    for (uint32_t i = 0; i < count; i++)
        if (requests[i].page == verifier->lagging.request.page)
            TRY(catch_up(verifier));
    TRY(read_once(driver_of(flash), requests, count));
    bool in_bulk = are_in_bulk(requests, count);
    for (uint32_t first = 0; first < count; first += GROUP)
        TRY((in_bulk ? look_at_ends : look_again)(driver_of(flash), requests + first,
                                                  MIN(count - first, GROUP)));
    compare_with_recent(verifier, requests, count);
    return STATUS_OK;
}

/* Programming and erasing NAND. */

static enum status page_is_blank(struct driver *driver, uint32_t page, bool *blank)
{
    uint8_t ones[CHIP_PAGE_MAX];
    memset(ones, 0xff, sizeof ones);
    struct flash_program wanted = {
        .page = page, .length = driver->chip.page_size, .data = ones, .spare = ones};
    return page_holds(driver, &wanted, blank);
}

static bool may_lag(const struct driver *driver, const struct flash_program *request)
{
    return request->check_may_lag && !request->spare && driver->ops->read_and_program &&
           !driver->software_ecc;
}

static void let_lag(struct verifier *verifier, const struct flash_program *request)
{
    verifier->lagging.is_due = true;
    verifier->lagging.request = *request;
    if (request->length > 0)
        verifier->lagging.request.data = memcpy(verifier->lagging.data, request->data, request->length);
    if (request->tag)
        verifier->lagging.request.tag = memcpy(verifier->lagging.tag, request->tag, FLASH_TAG_SIZE);
}

/* Programs a page, and checks the lagging one: on the way if it may, and else beforehand. */
static enum status catch_up_and_program(struct verifier *verifier, const struct flash_program *request)
{
    struct driver *driver = verifier->driver;
    const struct flash_program *lagging = &verifier->lagging.request;
    if (!verifier->lagging.is_due || !may_lag(driver, request)) {
        TRY(catch_up(verifier));
        return program_once(driver, request);
    }
    struct read_back back;
    bool was_read;
    enum status status =
        driver->ops->read_and_program(driver, aim_short_read_back(&back, lagging), &was_read, request);
    if (status == STATUS_LINK)
        return status;
    verifier->lagging.is_due = !was_read || !is_as_wanted(driver, &back, lagging);
    bool was_misread = was_read && verifier->lagging.is_due;
    TRY(catch_up(verifier));
    driver->misreads += was_misread;
    return status;
}

static enum status program_page(struct verifier *verifier, const struct flash_program *request)
{
    struct driver *driver = verifier->driver;
    bool untouched;
    enum status status = catch_up_and_program(verifier, request);
    if (status == STATUS_BAD_BLOCK) {
        TRY(page_is_blank(driver, request->page, &untouched));
        if (untouched)
            status = program_once(driver, request);
    }
    if (status != STATUS_OK || verifier->trust_programs)
        return status;
    if (!may_lag(driver, request))
        return check_page(driver, request);
    let_lag(verifier, request);
    return STATUS_OK;
}

static enum status program_checked(struct flash *flash, const struct flash_program *requests, uint32_t count,
                                   uint32_t *done)
{
    struct driver *driver = driver_of(flash);
    for (uint32_t i = 0; i < count; i++)
        forget_block(flash, requests[i].page / flash->geometry.pages_per_block);
    if (flash->geometry.kind == FLASH_NOR)
        return driver->ops->flash.program(&driver->flash, requests, count, done);
    for (*done = 0; *done < count; ++*done)
        TRY(program_page((struct verifier *)flash, &requests[*done]));
    return STATUS_OK;
}

static enum status check_erased(struct driver *driver, uint32_t block)
{
    const struct chip *chip = &driver->chip;
    uint8_t bytes[CHIP_PAGE_MAX + CHIP_SPARE_MAX];
    struct flash_read request = {.page = block * chip->pages_per_block,
                                 .length = chip->page_size,
                                 .data = bytes,
                                 .spare = bytes + chip->page_size};
    for (uint32_t attempt = 0; attempt < DRIVER_ATTEMPTS; attempt++) {
        TRY(read_once(driver, &request, 1));
        if (nand_is_nearly_blank(bytes, chip->page_size + chip->spare_size)) {
            driver->misreads += attempt;
            return STATUS_OK;
        }
    }
    return DRIVER_DOUBT(driver, "block %u is not blank after its erase; check the wires and the power",
                        block);
}

static enum status erase_checked(struct flash *flash, uint32_t block)
{
    struct driver *driver = driver_of(flash);
    TRY(catch_up((struct verifier *)flash));
    forget_block(flash, block);
    enum status status = driver->ops->flash.erase(&driver->flash, block);
    if (flash->geometry.kind == FLASH_NOR)
        return status;
    if (status == STATUS_BAD_BLOCK)
        status = driver->ops->flash.erase(&driver->flash, block);
    TRY(status);
    return check_erased(driver, block);
}

static enum status is_marked_bad(struct flash *flash, uint32_t block, bool *marked)
{
    return nand_chip_is_marked_bad(driver_of(flash), flash, block, marked);
}

/* Not read back: the block is known to be unreliable. */
static enum status mark_bad(struct flash *flash, uint32_t block)
{
    TRY(catch_up((struct verifier *)flash));
    forget_block(flash, block);
    return nand_mark_bad(&driver_of(flash)->flash, block);
}

void verifier_init(struct verifier *verifier, struct driver *driver, bool trust_programs)
{
    *verifier = (struct verifier){.flash = *driver_flash(driver),
                                  .ops = {.read = read_checked,
                                          .program = program_checked,
                                          .erase = erase_checked,
                                          .is_marked_bad = is_marked_bad,
                                          .mark_bad = driver->ops->flash.mark_bad ? mark_bad : NULL},
                                  .driver = driver,
                                  .trust_programs = trust_programs};
    verifier->flash.ops = &verifier->ops;
}
