#include "tests/fsck/damage.h"
#include "fsck/passes/passes.h"

#include <stdlib.h>
#include <string.h>

void scene_open(struct scene *scene, struct rig rig)
{
    *scene = (struct scene){.rig = rig};
    rig_unmount(&scene->rig);
    scene->listing = scene_listing(scene);
    assert_ok(emu_clone(scene->rig.emu, &scene->clone));
    assert_ok(survey_take(&scene->sound, scene->rig.flash, &scene->rig.env,
                          &(struct survey_options){.thorough = true}, &scene->none));
    print_problems(&scene->none);
    assert_int_equal(scene->none.total, 0);
    ftl_abandon(scene->sound.ftl);
    scene->sound.ftl = NULL;
}

void scene_reset(struct scene *scene)
{
    rig_restore(&scene->rig, scene->clone);
}

void scene_close(struct scene *scene)
{
    survey_release(&scene->sound);
    rig_destroy(&scene->rig);
    emu_close(scene->clone);
    free(scene->listing);
}

char *scene_listing(struct scene *scene)
{
    rig_mount(&scene->rig);
    char *listing = sample_listing(&scene->rig);
    rig_unmount(&scene->rig);
    return listing;
}

const struct file *sound_file(const struct scene *scene, const char *path)
{
    struct fs_entry entry = {.inode = FS_ROOT};
    while (*path == '/' && path[1]) {
        size_t length = strcspn(++path, "/");
        snprintf(entry.name, sizeof entry.name, "%.*s", (int)length, path);
        const struct value *value =
            values_find_name(&scene->sound.values, &scene->rig.env, entry.inode, KIND_ENTRY, entry.name);
        assert_true(value && entry_decode(value->bytes, value->length, &entry));
        path += length;
    }
    return survey_file(&scene->sound, entry.inode);
}

inode_t sound_inode(const struct scene *scene, const char *path)
{
    return sound_file(scene, path)->inode.number;
}

struct extent sound_extent(const struct scene *scene, const char *path)
{
    return survey_extent(&scene->sound,
                         values_first(&scene->sound.values, key_of(sound_inode(scene, path), KIND_DATA, 0)));
}

const struct leaf *sound_leaf(const struct scene *scene, struct key key)
{
    const struct leaf *leaf = scene->sound.leaves.items;
    while (key_compare(&leaf->high, &key) <= 0)
        leaf++;
    return leaf;
}

void plant_value(struct scene *scene, struct key key, const void *bytes, uint32_t length)
{
    rig_mount_raw(&scene->rig);
    assert_ok(fs_put_value(scene->rig.fs, key, bytes, length));
    rig_unmount(&scene->rig);
}

void plant_deletion(struct scene *scene, struct key key)
{
    rig_mount_raw(&scene->rig);
    assert_ok(fs_delete_value(scene->rig.fs, key));
    rig_unmount(&scene->rig);
}

void plant_inode(struct scene *scene, const struct inode *inode)
{
    uint8_t bytes[INODE_VALUE_MAX];
    plant_value(scene, key_of(inode->number, KIND_INODE, 0), bytes, inode_encode(inode, bytes));
}

void plant_extent(struct scene *scene, inode_t inode, const struct extent *extent)
{
    uint8_t bytes[EXTENT_VALUE_MAX];
    plant_value(scene, key_of(inode, KIND_DATA, extent->index), bytes, extent_encode(extent, bytes));
}

void plant_entry(struct scene *scene, inode_t directory, const char *name, uint32_t slot, inode_t inode,
                 uint32_t type)
{
    uint8_t bytes[ENTRY_VALUE_MAX];
    plant_value(scene, key_of(directory, KIND_ENTRY, name_index(&scene->rig.env, name) + slot), bytes,
                entry_encode(name, inode, type, bytes));
}

void plant_page(struct scene *scene, lpn_t page, const void *bytes, uint32_t length)
{
    rig_open_ftl(&scene->rig);
    assert_ok(ftl_reserve(scene->rig.ftl, 1));
    assert_ok(ftl_write(scene->rig.ftl, page, bytes, length, FTL_DATA));
    assert_ok(ftl_commit(scene->rig.ftl));
    rig_unmount(&scene->rig);
}

void plant_trim(struct scene *scene, lpn_t page)
{
    rig_open_ftl(&scene->rig);
    assert_ok(ftl_reserve(scene->rig.ftl, 1));
    assert_ok(ftl_trim(scene->rig.ftl, page, 1));
    assert_ok(ftl_commit(scene->rig.ftl));
    rig_unmount(&scene->rig);
}

void purge_old_copies(struct scene *scene)
{
    rig_open_ftl(&scene->rig);
    assert_ok(ftl_purge(scene->rig.ftl, 0, scene->sound.layout.pages));
    rig_unmount(&scene->rig);
}

uint32_t read_page(struct scene *scene, lpn_t page, uint8_t *bytes)
{
    struct ftl_read request = {.page = page, .data = bytes};
    rig_open_ftl(&scene->rig);
    assert_ok(ftl_read(scene->rig.ftl, &request, 1));
    rig_unmount(&scene->rig);
    return request.length;
}
