chipfs_tests()
