# A firmware project of its own, which takes chipfs as a user's would. scripts/check-port builds it.
cmake_minimum_required(VERSION 3.18)
project(firmware C ASM)

get_filename_component(root ${CMAKE_CURRENT_SOURCE_DIR}/../../.. ABSOLUTE)
add_subdirectory(${root} chipfs)
target_compile_options(chipfs PRIVATE -Wall -Wextra -Wconversion -Werror)

function(add_program name main)
  add_executable(${name} ${main} board.c cipher.c spi_chip.c start.S ../string.c)
  target_compile_options(${name} PRIVATE -Wall -Wextra -Werror -iquote${root})
  target_compile_definitions(${name} PRIVATE CHIPFS_WITH_SPI=$<NOT:$<STREQUAL:${CHIPFS_WITH_SPI},OFF>>)
  target_link_libraries(${name} PRIVATE chipfs::chipfs gcc)
  target_link_options(${name} PRIVATE -nostdlib LINKER:--gc-sections LINKER:-Map=${name}.map ${ARGN})
endfunction()

if(CHIPFS_WITH_WRITE STREQUAL OFF)
  target_compile_options(chipfs PRIVATE -flto -ffat-lto-objects)
  add_program(firmware boot_loader.c -fno-lto)
  add_program(firmware-lto boot_loader.c -flto -flto-partition=one)
else()
  target_compile_options(chipfs PRIVATE -fcallgraph-info=su)
  add_program(firmware exercise.c)
endif()
