chipfs_tests(chipfs_fs chipfs_backends)

# A new mount namespace would keep the mounts of other tests alive for a moment.
set_tests_properties(mount_user PROPERTIES RUN_SERIAL ON)
