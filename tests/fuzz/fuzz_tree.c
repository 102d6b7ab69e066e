/* Edits single records through the filesystem, and then the superblock, the nodes, the log and compressed
 * data through the FTL, so every CRC is valid. A mount and a salvage must survive the result; and after one
 * repair the volume must be clean, and all of it readable. */
#include "tests/fuzz/harness.h"

#include <stdlib.h>
#include <string.h>

#include "base/util.h"
#include "fsck/model/survey.h"
#include "fsck/passes/passes.h"

enum { VOLUMES = 4, EDITS = 24, SALVAGE_EVERY = 8 };
enum { ACTION_EDIT_VALUE = 6, ACTION_DELETE_VALUE = 10, ACTION_COPY_VALUE };
enum { ACTION_TRIM = EDIT_OWN_ACTIONS, ACTION_RESIZE, ACTION_COPY };

struct base {
    struct ram_flash ram;
    lpn_t pages[RAM_PAGES]; /* those with a structure */
    uint32_t count;
    struct values values;
};

static void list_pages(struct rig *rig, struct base *base)
{
    struct survey survey;
    struct problem_list none = {0};
    assert_ok(survey_take(&survey, rig->flash, &rig->env, &(struct survey_options){0}, &none));
    for (lpn_t page = 0; page < survey.layout.pages; page++)
        if (survey.pages[page] & (page < survey.layout.first_page ? PAGE_NEEDED : PAGE_VISITED))
            base->pages[base->count++] = page;
    FOR_FILES (file, &survey)
        FOR_VALUES (value, &survey.values, file->inode.number, KIND_DATA)
            if (survey_extent(&survey, value).type == EXTENT_COMPRESSED)
                base->pages[base->count++] = survey_extent(&survey, value).first;
    base->values = survey.values;
    survey.values = (struct values){0};
    survey_release(&survey);
}

static bool is_for_value(const struct edit *edit)
{
    return edit->action >= ACTION_EDIT_VALUE && edit->action <= ACTION_COPY_VALUE;
}

/* A copy goes under another's key, or a little past it. */
static void edit_value(struct fs *fs, const struct values *values, const struct edit *edit)
{
    static uint8_t bytes[VALUE_MAX];
    const struct value *value = &values->sorted.items[edit->page % values->sorted.count];
    struct key key = value->key;
    if (value->length)
        memcpy(bytes, value->bytes, value->length);
    if (edit->action == ACTION_COPY_VALUE) {
        key = values->sorted.items[edit->offset % values->sorted.count].key;
        key.index += edit->bytes[0] % 4;
    } else if (value->length) {
        apply_edit(edit, bytes, value->length);
    }
    assert_ok(edit->action == ACTION_DELETE_VALUE ? fs_delete_value(fs, key)
                                                  : fs_put_value(fs, key, bytes, value->length));
}

static void edit_page(struct ftl *ftl, const struct base *base, const struct edit *edit)
{
    uint8_t bytes[RAM_PAGE_SIZE];
    struct ftl_info info = ftl_info(ftl);
    lpn_t page = base->pages[edit->page % base->count];
    struct ftl_read request = {.page = page, .data = bytes};
    if (ftl_read(ftl, &request, 1) != STATUS_OK)
        return;
    assert_ok(ftl_reserve(ftl, 1));
    if (edit->action == ACTION_RESIZE)
        request.length = 1 + edit->offset % info.page_size;
    else if (edit->action == ACTION_COPY)
        page = edit->offset % info.pages;
    else
        apply_edit(edit, bytes, request.length);
    assert_ok(edit->action == ACTION_TRIM ? ftl_trim(ftl, page, 1)
                                          : ftl_write(ftl, page, bytes, request.length, FTL_DATA));
    assert_ok(ftl_commit(ftl));
}

static void edit_volume(struct rig *rig, const struct base *base, struct reader input)
{
    struct edit edits[EDITS];
    size_t count = 0;
    while (count < EDITS && next_edit(&input, &edits[count]))
        count++;
    for (size_t i = 0; i < count; i++) {
        if (is_for_value(&edits[i]) && !rig->fs)
            rig_mount_raw(rig);
        if (is_for_value(&edits[i]))
            edit_value(rig->fs, &base->values, &edits[i]);
    }
    rig_unmount(rig);
    rig_open_ftl(rig);
    for (size_t i = 0; i < count; i++)
        if (!is_for_value(&edits[i]))
            edit_page(rig->ftl, base, &edits[i]);
    rig_unmount(rig);
}

static bool claims_encryption(struct rig *rig)
{
    uint8_t bytes[RAM_PAGE_SIZE];
    struct ftl_read request = {.page = SUPERBLOCK_PAGE, .data = bytes};
    struct superblock superblock;
    rig_open_ftl(rig);
    struct ftl_info info = ftl_info(rig->ftl);
    assert_ok(ftl_read(rig->ftl, &request, 1));
    rig_cut(rig);
    return superblock_decode(bytes, request.length, &info, &superblock) == STATUS_TOO_NEW &&
           is_encryption_notice(&superblock);
}

static void expect_repaired(struct rig *rig)
{
    struct fsck_report report;
    enum status status =
        fsck_run(rig->flash, &rig->env, &(struct fsck_options){.mode = FSCK_REPAIR}, &report);
    if (getenv("CHIPFS_FUZZ_VERBOSE"))
        print_problems(&report.problems);
    fsck_report_release(&report);
    if (status == STATUS_TOO_NEW || status == STATUS_UNFORMATTED)
        return;
    /* An edit can set that feature as it can an unknown one. With no key to be found, a repair would destroy
     * what it cannot read, so it must refuse. */
    if (status == STATUS_DEVICE && claims_encryption(rig))
        return;
    assert_ok(status);
    rig_expect_clean(rig);
    rig_mount(rig);
    free(sample_listing(rig));
    rig_cut(rig);
    exercise_mount(rig);
    rig_expect_clean(rig);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct base bases[VOLUMES];
    static struct ram_flash ram, damaged;
    struct reader input = reader_over(data, size);
    uint32_t choice = (uint32_t)get_le(&input, 1), number = choice % VOLUMES;
    struct base *base = &bases[number];
    struct rig rig = rig_on_ram(&ram);
    if (!base->count) {
        make_base_volume(&rig, &ram, number);
        list_pages(&rig, base);
        base->ram = ram;
    }
    ram = base->ram;
    edit_volume(&rig, base, input);
    if (choice / VOLUMES % SALVAGE_EVERY == 1)
        exercise_salvage(&rig);

    damaged = ram;
    exercise_mount(&rig);
    ram = damaged;
    expect_repaired(&rig);
    return 0;
}
