if(TARGET chipfs_fsck)
  chipfs_tests(chipfs_fsck chipfs_backends)
endif()
