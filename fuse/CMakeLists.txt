if(CHIPFS_FUSE)
  pkg_check_modules(FUSE3 IMPORTED_TARGET GLOBAL fuse3>=3.8)
endif()

set(below chipfs_stress chipfs_fsck chipfs_fs chipfs_backends)
if(CHIPFS_FUSE AND FUSE3_FOUND)
  chipfs_layer(fuse USES ${below} PkgConfig::FUSE3)
  target_compile_definitions(chipfs_fuse PRIVATE FUSE_USE_VERSION=35)
  set(CHIPFS_CAN_MOUNT ON PARENT_SCOPE)
else()
  # The other commands still find a mount, and talk to it.
  chipfs_layer(fuse USES ${below} WITHOUT "^server/")
  message(STATUS "chipfs: without libfuse3, the mount command is left out")
endif()
