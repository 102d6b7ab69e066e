chipfs_tests(test_fs_support chipfs_mkfs)

add_library(broken_ftl OBJECT broken/ftl.c)
target_link_libraries(broken_ftl PUBLIC chipfs_ftl)
target_link_options(broken_ftl INTERFACE -Wl,--wrap=append_some)

add_executable(soak_broken test_soak.c)
target_link_libraries(soak_broken PRIVATE broken_ftl test_cuts_support)
