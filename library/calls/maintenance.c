/* Syncing, background work, and what a volume reports. */
#include <string.h>

#include "base/util.h"
#include "ftl/inspect.h"
#include "library/runtime/error.h"
#include "library/volume/volume.h"

int chipfs_sync(struct chipfs_volume *volume)
{
    volume_enter(volume);
    return volume_leave(volume, CHIPFS_WITH_WRITE ? fs_sync(volume->fs) : STATUS_OK);
}

int chipfs_background(struct chipfs_volume *volume)
{
    bool more = false;
    volume_enter(volume);
    enum status status = CHIPFS_WITH_WRITE && fs_is_dirty(volume->fs) ? fs_sync(volume->fs) : STATUS_OK;
    if (CHIPFS_WITH_WRITE && status == STATUS_OK)
        status = fs_background(volume->fs, &more);
    int error = volume_leave(volume, status);
    return error ? error : more;
}

int chipfs_needs_background(struct chipfs_volume *volume)
{
    volume_enter(volume);
    bool needed = CHIPFS_WITH_WRITE && fs_needs_background(volume->fs);
    volume_leave(volume, STATUS_OK);
    return needed;
}

int chipfs_patrol(struct chipfs_volume *volume, uint32_t pages)
{
    volume_enter(volume);
    return volume_leave(volume, CHIPFS_WITH_WRITE ? fs_patrol(volume->fs, pages) : STATUS_OK);
}

static enum status scrub_volume(struct chipfs_volume *volume)
{
    struct ftl_scrub_report report;
    if (volume->runtime.config.flags & CHIPFS_READ_ONLY)
        return STATUS_READ_ONLY;
    TRY(fs_sync(volume->fs));
    /* A change that was refused may have left a reservation. */
    TRY(ftl_commit(volume->ftl));
    TRY(ftl_scrub(volume->ftl, &(struct ftl_listener){0}, &report));
    return report.lost ? STATUS_LOST : STATUS_OK;
}

int chipfs_scrub(struct chipfs_volume *volume)
{
    volume_enter(volume);
    return volume_leave(volume,
                        CHIPFS_WITH_WRITE && CHIPFS_WITH_CHECK ? scrub_volume(volume) : STATUS_UNSUPPORTED);
}

int chipfs_statfs(struct chipfs_volume *volume, struct chipfs_statfs *statfs)
{
    volume_enter(volume);
    struct fs_info files = fs_info(volume->fs);
    struct ftl_info pages = ftl_info(volume->ftl);
    *statfs = (struct chipfs_statfs){.total_bytes = (uint64_t)files.pages * files.page_size,
                                     .free_bytes = (uint64_t)files.free_pages * files.page_size,
                                     .files = files.inodes,
                                     .page_size = files.page_size,
                                     .atomic_write_size = files.atomic_write_size,
                                     .format_version = pages.format_version,
                                     .read_only = files.read_only,
                                     .encrypted = volume->encryption.crypt != NULL,
                                     .redundant = pages.redundant};
    memcpy(statfs->uuid, pages.uuid, sizeof statfs->uuid);
    memcpy(statfs->label, files.label, sizeof statfs->label);
    return volume_leave(volume, STATUS_OK);
}

static void count_blocks(const struct ftl *ftl, struct block_range range, struct chipfs_health *health)
{
    uint64_t erases = 0;
    uint32_t good = 0;
    for (uint32_t block = range.first; block < range.first + range.count; block++) {
        struct ftl_block_report report = ftl_block_report(ftl, block);
        if (report.use == FTL_BLOCK_BAD_FACTORY) {
            health->bad_factory++;
        } else if (report.use == FTL_BLOCK_BAD_PROGRAM || report.use == FTL_BLOCK_BAD_ERASE) {
            health->bad_grown++;
        } else {
            health->erase_min = good++ ? MIN(health->erase_min, report.erases) : report.erases;
            health->erase_max = MAX(health->erase_max, report.erases);
            erases += report.erases;
        }
    }
    health->erase_mean = (uint32_t)(erases / MAX(good, 1));
}

int chipfs_health(struct chipfs_volume *volume, struct chipfs_health *health)
{
    volume_enter(volume);
    struct ftl_info info = ftl_info(volume->ftl);
    struct ftl_counters counters = ftl_counters(volume->ftl);
    *health = (struct chipfs_health){.blocks = info.range.count,
                                     .bad_allowance = ftl_layout_report(volume->ftl).allowance,
                                     .endurance = volume->link.flash->geometry.endurance,
                                     .corrected_bits = counters.corrected_flips,
                                     .refreshed_blocks = counters.refreshes,
                                     .rebuilt_pages = counters.rebuilt,
                                     .lost_pages = counters.lost,
                                     .worn_out = info.worn_out,
                                     .recovered = info.recovered,
                                     .stopped = error_of_status(fs_info(volume->fs).stopped)};
    count_blocks(volume->ftl, info.range, health);
    return volume_leave(volume, STATUS_OK);
}
