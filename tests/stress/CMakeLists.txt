chipfs_tests(chipfs_stress)

add_executable(chipfs_broken $<TARGET_OBJECTS:chipfs>)
get_target_property(libraries chipfs LINK_LIBRARIES)
target_link_libraries(chipfs_broken PRIVATE broken_ftl ${libraries})
