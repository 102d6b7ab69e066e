chipfs_layer(library USES chipfs_fs chipfs_backends WITHOUT "^rtos/")

# The two libraries that are installed hold one object: this layer and all that it uses of those below, linked
# together, with every symbol made local but the header's.
set(object ${CMAKE_CURRENT_BINARY_DIR}/libchipfs.o)
set(below chipfs_fs chipfs_ftl chipfs_backends chipfs_host chipfs_base)
list(TRANSFORM below REPLACE ".+" "$<TARGET_FILE:\\0>" OUTPUT_VARIABLE archives)
add_custom_command(OUTPUT ${object} DEPENDS chipfs_library ${below} VERBATIM
                   COMMAND ${CMAKE_C_COMPILER} -r -nostdlib -o ${object} -Wl,--whole-archive
                           $<TARGET_FILE:chipfs_library> -Wl,--no-whole-archive ${archives}
                   COMMAND ${CMAKE_OBJCOPY} --wildcard --keep-global-symbol=chipfs_* ${object})
add_custom_target(chipfs_object DEPENDS ${object})

set(packages zlib jansson)
if(LIBUSB_FOUND)
  list(APPEND packages libusb-1.0)
endif()
if(LIBUSB_FOUND AND LIBFTDI_FOUND)
  list(APPEND packages libftdi1)
endif()
if(SODIUM_FOUND)
  list(APPEND packages libsodium)
endif()
pkg_check_modules(NEEDED REQUIRED QUIET ${packages})
set(needed ${NEEDED_LDFLAGS} -lm -pthread)
string(JOIN " " text ${needed})
set(CHIPFS_PRIVATE_LIBS ${text} PARENT_SCOPE)

configure_file(chipfs/chipfs.h public/chipfs/chipfs.h COPYONLY)
add_library(chipfs_shared SHARED ${object})
add_library(chipfs_static STATIC ${object})
foreach(target chipfs_shared chipfs_static)
  add_dependencies(${target} chipfs_object)
  set_target_properties(${target} PROPERTIES OUTPUT_NAME chipfs LINKER_LANGUAGE C
                        ARCHIVE_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR} LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
  target_include_directories(${target} INTERFACE $<BUILD_INTERFACE:${CMAKE_CURRENT_BINARY_DIR}/public>)
  target_link_libraries(${target} PRIVATE ${needed})
endforeach()
set(version_script ${CMAKE_CURRENT_SOURCE_DIR}/libchipfs.map)
target_link_options(chipfs_shared PRIVATE LINKER:--version-script=${version_script} LINKER:--as-needed)
# The soname changes only if a program that was linked against an earlier release would break.
set_target_properties(chipfs_shared PROPERTIES VERSION 1.0.0 SOVERSION 1 EXPORT_NAME chipfs
                      LINK_DEPENDS ${version_script})
set_target_properties(chipfs_static PROPERTIES EXPORT_NAME static)
add_library(chipfs::chipfs ALIAS chipfs_shared)
add_library(chipfs::static ALIAS chipfs_static)
