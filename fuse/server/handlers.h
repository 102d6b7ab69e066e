/* libfuse's low-level operations. The kernel has checked permissions before any of them is called. */
#ifndef FUSE_SERVER_HANDLERS_H
#define FUSE_SERVER_HANDLERS_H

#include "fuse/server/reply.h"

extern const struct fuse_lowlevel_ops handlers;

/* inodes.c */
void on_getattr(fuse_req_t request, fuse_ino_t inode, struct fuse_file_info *file);
void on_setattr(fuse_req_t request, fuse_ino_t inode, struct stat *wanted, int set,
                struct fuse_file_info *file);
void on_readlink(fuse_req_t request, fuse_ino_t inode);
void on_forget(fuse_req_t request, fuse_ino_t inode, uint64_t lookups);
void on_forget_multi(fuse_req_t request, size_t count, struct fuse_forget_data *forgets);

/* names.c */
void on_lookup(fuse_req_t request, fuse_ino_t directory, const char *name);
void on_create(fuse_req_t request, fuse_ino_t directory, const char *name, mode_t mode,
               struct fuse_file_info *file);
void on_mknod(fuse_req_t request, fuse_ino_t directory, const char *name, mode_t mode, dev_t device);
void on_mkdir(fuse_req_t request, fuse_ino_t directory, const char *name, mode_t mode);
void on_symlink(fuse_req_t request, const char *target, fuse_ino_t directory, const char *name);
void on_link(fuse_req_t request, fuse_ino_t inode, fuse_ino_t directory, const char *name);
void on_unlink(fuse_req_t request, fuse_ino_t directory, const char *name);
void on_rmdir(fuse_req_t request, fuse_ino_t directory, const char *name);
void on_rename(fuse_req_t request, fuse_ino_t from_directory, const char *from_name, fuse_ino_t to_directory,
               const char *to_name, unsigned flags);

/* listing.c */
void on_readdir(fuse_req_t request, fuse_ino_t directory, size_t size, off_t cookie,
                struct fuse_file_info *file);
void on_readdirplus(fuse_req_t request, fuse_ino_t directory, size_t size, off_t cookie,
                    struct fuse_file_info *file);

/* data.c */
/* Holds the inode and answers an open, or a create if `created` is not NULL. */
void reply_open(fuse_req_t request, inode_t inode, const struct fs_attributes *created,
                struct fuse_file_info *file);
void on_open(fuse_req_t request, fuse_ino_t inode, struct fuse_file_info *file);
void on_release(fuse_req_t request, fuse_ino_t inode, struct fuse_file_info *file);
void on_read(fuse_req_t request, fuse_ino_t inode, size_t size, off_t offset, struct fuse_file_info *file);
void on_write(fuse_req_t request, fuse_ino_t inode, const char *data, size_t size, off_t offset,
              struct fuse_file_info *file);
void on_fsync(fuse_req_t request, fuse_ino_t inode, int data_only, struct fuse_file_info *file);
void on_fallocate(fuse_req_t request, fuse_ino_t inode, int mode, off_t offset, off_t length,
                  struct fuse_file_info *file);
void on_lseek(fuse_req_t request, fuse_ino_t inode, off_t offset, int whence, struct fuse_file_info *file);

/* xattrs.c */
void on_setxattr(fuse_req_t request, fuse_ino_t inode, const char *name, const char *value, size_t size,
                 int flags);
void on_getxattr(fuse_req_t request, fuse_ino_t inode, const char *name, size_t size);
void on_listxattr(fuse_req_t request, fuse_ino_t inode, size_t size);
void on_removexattr(fuse_req_t request, fuse_ino_t inode, const char *name);

#endif
