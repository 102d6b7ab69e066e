chipfs_tests()

# A new mount namespace would keep the mounts of other tests alive for a moment.
set_tests_properties(mount_user PROPERTIES RUN_SERIAL ON)
