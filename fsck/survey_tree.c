/* Finds the superblock and the leaves: from the root if all is sound, and else among all the pages. */
#include "fsck/findings.h"

#include <inttypes.h>
#include <stdlib.h>

#include "base/util.h"

/* A node as its parent describes it. */
struct branch {
    struct key low, high;
    lpn_t page;
    uint32_t level;
};

struct search {
    struct survey *survey;
    ARRAY(struct branch) waiting, broken; /* both are met in key order */
    uint64_t generation;                  /* the highest seen */
    enum status superblock;
};

static enum status read_superblock(struct search *search)
{
    struct survey *survey = search->survey;
    uint32_t length;
    enum status status = survey_read(survey, SUPERBLOCK_PAGE, &length);
    if (status == STATUS_OK)
        status = superblock_decode(survey->buffer, length, &survey->volume, &survey->superblock);
    const struct superblock *found = &survey->superblock;
    if (status == STATUS_TOO_NEW ||
        (status == STATUS_OK && found->read_only && !survey->options.losses_only)) {
        env_log(survey->env, LEVEL_ERROR,
                "the filesystem has format version %" PRIu32 " and features %#" PRIx32
                ", and this chipfs knows version %d and no features",
                found->version, found->incompatible | found->read_only, FS_FORMAT_VERSION);
        return STATUS_TOO_NEW;
    }
    if (status == STATUS_LINK)
        return status;
    search->superblock =
        status == STATUS_OK && found->generation >= GENERATION_LIMIT ? STATUS_CORRUPT : status;
    if (search->superblock != STATUS_OK)
        survey->superblock = superblock_default(&survey->volume);
    survey->layout = layout_of(&survey->superblock, &survey->volume);
    return survey->layout.first_page < survey->volume.pages ? STATUS_OK : STATUS_UNFORMATTED;
}

/* STATUS_LOST if the page is no sound node. */
static enum status read_node(struct search *search, lpn_t page, struct node_reader *node)
{
    struct survey *survey = search->survey;
    uint32_t length;
    TRY(survey_read(survey, page, &length));
    if (!node_open(node, survey->buffer, length, &survey->layout) ||
        node->header.generation >= GENERATION_LIMIT)
        return STATUS_LOST;
    search->generation = MAX(search->generation, node->header.generation);
    return STATUS_OK;
}

static bool has_range(const struct node_header *header, const struct key *low, const struct key *high)
{
    return key_compare(&header->low, low) == 0 && key_compare(&header->high, high) == 0;
}

static enum status add_leaf(struct survey *survey, lpn_t page, const struct node_header *header, bool visited)
{
    struct leaf leaf = {header->low, header->high, header->generation, page, visited};
    return ARRAY_ADD(survey->leaves, leaf) ? STATUS_OK : STATUS_NO_MEMORY;
}

/* Stacks them so that the first is on top. */
static enum status add_children(struct search *search, struct node_reader *node)
{
    size_t base = search->waiting.count;
    for (uint32_t i = 0; i < node->count; i++)
        if (!ARRAY_ADD(search->waiting, (struct branch){0}))
            return STATUS_NO_MEMORY;
    struct item item;
    for (size_t at = search->waiting.count; at > base && node_next(node, &item); at--) {
        if (at < search->waiting.count)
            search->waiting.items[at].high = item.key;
        search->waiting.items[at - 1] =
            (struct branch){item.key, node->header.high, item_child(&item), node->header.level - 1};
    }
    return STATUS_OK;
}

/* A node answers to one range and level alone, so no page is visited twice. */
static enum status visit(struct search *search, struct branch branch)
{
    struct survey *survey = search->survey;
    struct node_reader node;
    enum status status =
        survey->pages[branch.page] & PAGE_VISITED ? STATUS_LOST : read_node(search, branch.page, &node);
    if (status == STATUS_LINK)
        return status;
    if (status != STATUS_OK || !has_range(&node.header, &branch.low, &branch.high) ||
        (branch.page != ROOT_PAGE && node.header.level != branch.level))
        return ARRAY_ADD(search->broken, branch) ? STATUS_OK : STATUS_NO_MEMORY;
    survey->pages[branch.page] |= PAGE_VISITED;
    return node.header.level ? add_children(search, &node)
                             : add_leaf(survey, branch.page, &node.header, true);
}

static enum status walk(struct search *search)
{
    TRY(visit(search, (struct branch){KEY_FIRST, KEY_END, ROOT_PAGE, 0}));
    while (search->waiting.count)
        TRY(visit(search, search->waiting.items[--search->waiting.count]));
    return STATUS_OK;
}

static enum status gather_leaves(struct search *search)
{
    struct survey *survey = search->survey;
    const struct survey_options *options = &survey->options;
    for (lpn_t page = survey->layout.first_page; page < survey->layout.pages; page++) {
        if (survey->pages[page] & PAGE_VISITED || !page_is_readable(survey, page))
            continue;
        if (options->progress && !options->progress(options->context, page, survey->layout.pages))
            return STATUS_INTERRUPTED;
        struct node_reader node;
        enum status status = read_node(search, page, &node);
        if (status == STATUS_LINK)
            return status;
        if (status == STATUS_OK && node.header.level == 0)
            TRY(add_leaf(survey, page, &node.header, false));
    }
    return STATUS_OK;
}

static int compare_leaves(const void *left, const void *right)
{
    const struct leaf *a = left, *b = right;
    int order = key_compare(&a->low, &b->low);
    return order ? order : (a->page > b->page) - (a->page < b->page);
}

static bool supersedes(const struct leaf *leaf, const struct leaf *other)
{
    return leaf->generation != other->generation ? leaf->generation > other->generation
                                                 : leaf->visited && !other->visited;
}

/* A leaf that a newer one overlaps is stale as a whole: its extents may name pages that were used again. */
static void drop_stale_leaves(struct survey *survey)
{
    ARRAY_SORT(survey->leaves, compare_leaves);
    struct leaf *leaves = survey->leaves.items;
    size_t kept = 0;
    for (size_t i = 0; i < survey->leaves.count; i++) {
        if (!kept || key_compare(&leaves[i].low, &leaves[kept - 1].high) >= 0)
            leaves[kept++] = leaves[i];
        else if (supersedes(&leaves[i], &leaves[kept - 1]))
            leaves[kept - 1] = leaves[i];
    }
    survey->leaves.count = kept;
}

static enum status find_gaps(struct survey *survey)
{
    size_t count = survey->leaves.count;
    for (size_t i = 0; i <= count; i++) {
        struct leaf gap = {.low = i ? survey->leaves.items[i - 1].high : KEY_FIRST,
                           .high = i < count ? survey->leaves.items[i].low : KEY_END,
                           .page = FTL_NO_PAGE};
        if (key_compare(&gap.low, &gap.high) < 0 &&
            !(ARRAY_ADD(survey->gaps, gap) && ARRAY_ADD(survey->leaves, gap)))
            return STATUS_NO_MEMORY;
    }
    ARRAY_SORT(survey->leaves, compare_leaves);
    return STATUS_OK;
}

static void note_gap(struct survey *survey, const struct leaf *gap, lpn_t page)
{
    struct problem *problem;
    if (gap->high.inode == INODE_LIMIT)
        problem = note(survey, FOUND_LOST_NODE, 0, "the records of inode %" PRIu64 " and up are lost",
                       MAX(gap->low.inode, FS_ROOT));
    else
        problem = note(survey, FOUND_LOST_NODE, 0, "records of inodes %" PRIu64 " to %" PRIu64 " are lost",
                       MAX(gap->low.inode, FS_ROOT), MAX(gap->high.inode, FS_ROOT));
    problem->block = survey_block(survey, page);
}

static void note_broken_nodes(const struct search *search)
{
    struct survey *survey = search->survey;
    size_t gap = 0;
    for (size_t i = 0; i < search->broken.count; i++) {
        const struct branch *branch = &search->broken.items[i];
        bool lost = gap > 0 && key_compare(&survey->gaps.items[gap - 1].high, &branch->low) > 0;
        for (; gap < survey->gaps.count && key_compare(&survey->gaps.items[gap].low, &branch->high) < 0;
             gap++) {
            note_gap(survey, &survey->gaps.items[gap], branch->page);
            lost = true;
        }
        if (!lost)
            note(survey, FOUND_TREE, 0, "a node is unusable, but all the leaves below it were found")->block =
                survey_block(survey, branch->page);
    }
    for (; gap < survey->gaps.count; gap++)
        note_gap(survey, &survey->gaps.items[gap], FTL_NO_PAGE);
}

static enum status rebuild_from_leaves(struct search *search)
{
    struct survey *survey = search->survey;
    TRY(gather_leaves(search));
    bool never_made =
        search->superblock == STATUS_UNFORMATTED || !(survey->pages[SUPERBLOCK_PAGE] & PAGE_MAPPED);
    if (never_made && !survey->leaves.count && !survey->pages[ROOT_PAGE] && !survey->problems->total)
        return STATUS_UNFORMATTED;
    if (search->superblock != STATUS_OK)
        note(survey, FOUND_SUPERBLOCK, 0, "it is unusable; a new one has no label, and the default options")
            ->block = survey_block(survey, SUPERBLOCK_PAGE);
    else if (search->generation > survey->superblock.generation)
        note(survey, FOUND_SUPERBLOCK, 0, "it is older than the tree")->block =
            survey_block(survey, SUPERBLOCK_PAGE);
    survey->superblock.generation = MAX(survey->superblock.generation, search->generation);
    drop_stale_leaves(survey);
    TRY(find_gaps(survey));
    note_broken_nodes(search);
    for (size_t i = 0; i < survey->leaves.count; i++)
        if (survey->leaves.items[i].page != FTL_NO_PAGE)
            survey->pages[survey->leaves.items[i].page] |= PAGE_NEEDED;
    return STATUS_OK;
}

static enum status search_tree(struct search *search)
{
    struct survey *survey = search->survey;
    TRY(read_superblock(search));
    TRY(survey_log_generation(survey, &search->generation));
    TRY(walk(search));
    survey->pages[SUPERBLOCK_PAGE] |= PAGE_NEEDED;
    survey->pages[ROOT_PAGE] |= PAGE_NEEDED;
    survey->rebuild_tree = search->superblock != STATUS_OK || search->broken.count ||
                           search->generation > survey->superblock.generation;
    if (survey->rebuild_tree)
        return rebuild_from_leaves(search);
    for (lpn_t page = 0; page < survey->layout.pages; page++)
        if (survey->pages[page] & PAGE_VISITED)
            survey->pages[page] |= PAGE_NEEDED;
    return STATUS_OK;
}

enum status survey_tree(struct survey *survey)
{
    struct search search = {.survey = survey};
    enum status status = search_tree(&search);
    free(search.waiting.items);
    free(search.broken.items);
    return status;
}
