# Copies the library for firmware into a folder, for a project that is not built with CMake:
#
#     cmake -DTO=FOLDER [-DCHIPFS_WITH_...=OFF] -P cmake/export-firmware.cmake
#
# Compile every .c file in and below it as C17, with the folder on the include path, and with -ffunction-sections
# and -fdata-sections.
cmake_minimum_required(VERSION 3.18)
include(${CMAKE_CURRENT_LIST_DIR}/firmware.cmake)

get_filename_component(folder "${TO}" ABSOLUTE)
file(GLOB contents "${folder}/*")
if(NOT TO OR contents)
  message(FATAL_ERROR "give a new or empty folder, as -DTO=FOLDER before -P")
endif()

chipfs_firmware_sources(sources)
chipfs_write_build_header(${folder}/chipfs_build.h "${sources}")
set(pending ${sources})
set(copied)
while(pending)
  list(POP_FRONT pending file)
  if(file IN_LIST copied OR NOT EXISTS ${CHIPFS_ROOT}/${file})
    continue()
  endif()
  list(APPEND copied ${file})
  file(READ ${CHIPFS_ROOT}/${file} text)
  string(REGEX MATCHALL "#include \"[^\"]+" includes "${text}")
  list(TRANSFORM includes REPLACE "#include \"" "")
  list(APPEND pending ${includes})
  if(file IN_LIST sources)
    string(PREPEND text "#include \"chipfs_build.h\"\n")
  endif()
  file(WRITE ${folder}/${file} "${text}")
endwhile()
file(COPY ${CHIPFS_ROOT}/library/chipfs/chipfs.h DESTINATION ${folder}/chipfs)
file(COPY ${CHIPFS_ROOT}/LICENSE DESTINATION ${folder})
