chipfs_layer(ftl USES chipfs_base)

# Of backends/, the FTL may see flash.h alone.
set(root ${PROJECT_BINARY_DIR}/include/chipfs_ftl_flash)
file(MAKE_DIRECTORY ${root}/backends)
file(CREATE_LINK ${PROJECT_SOURCE_DIR}/backends/flash.h ${root}/backends/flash.h SYMBOLIC)
target_include_directories(chipfs_ftl PUBLIC ${root})
