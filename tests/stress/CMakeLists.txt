chipfs_tests(chipfs_stress)
