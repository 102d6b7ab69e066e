/* Plants damage through the FTL, so that every page has a valid CRC. */
#ifndef TESTS_FSCK_DAMAGE_H
#define TESTS_FSCK_DAMAGE_H

#include "fsck/model/survey.h"
#include "tests/fsck/sample.h"

/* A closed rig, and a survey of it from when it was sound. */
struct scene {
    struct rig rig;
    struct survey sound;
    struct problem_list none;
    struct emu *clone;
    char *listing;
};

/* Takes over a mounted rig. */
void scene_open(struct scene *scene, struct rig rig);
void scene_reset(struct scene *scene);
void scene_close(struct scene *scene);
/* Mounts, lists and unmounts. */
char *scene_listing(struct scene *scene);

/* As they were when it was sound. */
const struct file *sound_file(const struct scene *scene, const char *path);
inode_t sound_inode(const struct scene *scene, const char *path);
struct extent sound_extent(const struct scene *scene, const char *path);
const struct leaf *sound_leaf(const struct scene *scene, struct key key);

/* Each opens the volume, makes one change, and closes it. */
void plant_value(struct scene *scene, struct key key, const void *bytes, uint32_t length);
void plant_deletion(struct scene *scene, struct key key);
void plant_inode(struct scene *scene, const struct inode *inode);
void plant_extent(struct scene *scene, inode_t inode, const struct extent *extent);
/* In the name's first slot plus `slot`. */
void plant_entry(struct scene *scene, inode_t directory, const char *name, uint32_t slot, inode_t inode,
                 uint32_t type);
void plant_page(struct scene *scene, lpn_t page, const void *bytes, uint32_t length);
void plant_trim(struct scene *scene, lpn_t page);
/* Erases the outdated copies of all pages, in which a repair would find names. */
void purge_old_copies(struct scene *scene);
/* Returns its length. */
uint32_t read_page(struct scene *scene, lpn_t page, uint8_t *bytes);

#endif
