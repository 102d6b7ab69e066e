# The library for firmware: its options, its files, and the header that every one of them must begin with.
# CMake projects, Zephyr, ESP-IDF and export-firmware.cmake all use this.

get_filename_component(CHIPFS_ROOT ${CMAKE_CURRENT_LIST_DIR}/.. ABSOLUTE)

# Each is CHIPFS_WITH_<name>, and on unless it is set otherwise. base/config.h says what they are.
set(CHIPFS_FEATURES WRITE XATTRS REDUNDANCY CHECK ENCRYPTION VERSION_1 MESSAGES SPI NAND NOR SCANNED_NOR
                    CHECKPOINTED_NOR SOFTWARE_ECC)

# Takes them from Zephyr's or ESP-IDF's configuration.
macro(chipfs_read_kconfig)
  foreach(feature ${CHIPFS_FEATURES})
    set(CHIPFS_WITH_${feature} "${CONFIG_CHIPFS_WITH_${feature}}")
  endforeach()
  set(CHIPFS_NAND_MAKERS "${CONFIG_CHIPFS_NAND_MAKERS}")
endmacro()

function(chipfs_firmware_sources result)
  set(sources)
  foreach(folder base ftl fs library/runtime library/device library/volume library/calls backends/ecc
                 backends/chip backends/drivers/spi_nand backends/drivers/spi_nor)
    file(GLOB_RECURSE found RELATIVE ${CHIPFS_ROOT} ${CHIPFS_ROOT}/${folder}/*.c)
    list(APPEND sources ${found})
  endforeach()
  list(FILTER sources EXCLUDE REGEX "/parallel_nand/|/spi_nand/otp|^library/device/host")
  list(APPEND sources backends/flash.c)
  foreach(stem driver nand spi_batch spi_nor connect/connection connect/spi_nand connect/spi_nor)
    list(APPEND sources backends/drivers/${stem}.c)
  endforeach()
  set(${result} ${sources} PARENT_SCOPE)
endfunction()

# A #define for each function and table that the sources share. Names such as fs_open are also Zephyr's.
function(chipfs_symbol_renames sources result)
  set(names)
  foreach(source ${sources})
    file(READ ${CHIPFS_ROOT}/${source} text)
    string(REGEX REPLACE "__attribute__\\(\\([a-z_]+\\)\\) " "" text "${text}")
    string(REGEX REPLACE "[[]|]|;" "=" text "${text}")
    string(REGEX MATCHALL "\n[a-z][a-z0-9_ *]*[ *][a-z][a-z0-9_]* ?[(=]" definitions "${text}")
    list(FILTER definitions EXCLUDE REGEX "^\n(static|typedef|extern) ")
    list(TRANSFORM definitions REPLACE ".*[ *]([a-z][a-z0-9_]*) ?[(=]$" "\\1")
    list(APPEND names ${definitions})
  endforeach()
  list(REMOVE_DUPLICATES names)
  list(FILTER names EXCLUDE REGEX "^chipfs_")
  list(TRANSFORM names REPLACE ".+" "#define \\0 chipfs_internal_\\0\n")
  string(JOIN "" renames ${names})
  set(${result} "${renames}" PARENT_SCOPE)
endfunction()

function(chipfs_write_build_header path sources)
  set(text "/* Made by chipfs's cmake/firmware.cmake. */\n#define CHIPFS_FIRMWARE 1\n")
  foreach(feature ${CHIPFS_FEATURES})
    if(DEFINED CHIPFS_WITH_${feature} AND NOT CHIPFS_WITH_${feature})
      string(APPEND text "#define CHIPFS_WITH_${feature} 0\n")
    endif()
  endforeach()
  if(CHIPFS_NAND_MAKERS)
    string(REGEX REPLACE "[ ,]+" ";" makers "${CHIPFS_NAND_MAKERS}")
    list(TRANSFORM makers REPLACE ".+" " EACH(\\0)")
    string(JOIN "" makers ${makers})
    string(APPEND text "#define CHIP_SPI_NAND_MAKERS(EACH)${makers}\n")
  endif()
  if(NOT CHIPFS_ASSERTIONS)
    string(APPEND text "#ifndef NDEBUG\n#define NDEBUG\n#endif\n")
  endif()
  # A soldered SPI chip needs no batches, and has small pages.
  string(APPEND text "#define SPI_BATCH_FRAMES 1\n#define SPI_NOR_ECHO_SIZE 256\n"
                     "#define CHIP_PAGE_MAX 4096\n#define CHIP_SPARE_MAX 256\n")
  chipfs_symbol_renames("${sources}" renames)
  file(WRITE ${path}.new "${text}${renames}")
  configure_file(${path}.new ${path} COPYONLY)
  file(REMOVE ${path}.new)
endfunction()

# Adds the library to `target`. Whatever else the target holds, or links to it, sees <chipfs/chipfs.h> alone.
function(chipfs_add_firmware target)
  chipfs_firmware_sources(sources)
  set(header ${CMAKE_CURRENT_BINARY_DIR}/chipfs_build.h)
  chipfs_write_build_header(${header} "${sources}")
  list(TRANSFORM sources PREPEND ${CHIPFS_ROOT}/)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${sources})
  # Without assertions, some names are unused.
  set(options -std=gnu17 -iquote${CHIPFS_ROOT} -include${header} -ffunction-sections -fdata-sections
              -Wno-unused-parameter -Wno-unused-variable -Wno-unused-but-set-variable)
  set_source_files_properties(${sources} PROPERTIES COMPILE_OPTIONS "${options}" OBJECT_DEPENDS ${header})
  target_sources(${target} PRIVATE ${sources})
  configure_file(${CHIPFS_ROOT}/library/chipfs/chipfs.h include/chipfs/chipfs.h COPYONLY)
  target_include_directories(${target} PUBLIC ${CMAKE_CURRENT_BINARY_DIR}/include)
endfunction()
