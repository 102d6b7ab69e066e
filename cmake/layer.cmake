# Turns on the project's warnings for a target built from source (not from tests).
function(chipfs_strict target)
  target_compile_options(${target} PRIVATE -Wall -Wextra -Wconversion -Wshadow -Wstrict-prototypes
                         -Wmissing-prototypes $<$<BOOL:${CHIPFS_WERROR}>:-Werror>)
endfunction()

# Lets `target` and whatever links it say #include "<folder>/x.h". The source root is on no include
# path, only a link to this one folder, so an include against the layers fails to build.
function(chipfs_expose target folder)
  set(root ${PROJECT_BINARY_DIR}/include/${target})
  file(MAKE_DIRECTORY ${root})
  file(CREATE_LINK ${PROJECT_SOURCE_DIR}/${folder} ${root}/${folder} SYMBOLIC)
  target_include_directories(${target} PUBLIC ${root})
endfunction()

# chipfs_layer(NAME [USES target...] [WITHOUT regex...]) builds every .c file below the current
# folder, but those that match a WITHOUT pattern, into the library chipfs_NAME.
function(chipfs_layer name)
  cmake_parse_arguments(ARG "" "" "USES;WITHOUT" ${ARGN})
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *.c)
  foreach(pattern ${ARG_WITHOUT})
    list(FILTER sources EXCLUDE REGEX ${pattern})
  endforeach()
  add_library(chipfs_${name} STATIC ${sources})
  chipfs_expose(chipfs_${name} ${name})
  chipfs_strict(chipfs_${name})
  target_link_libraries(chipfs_${name} PUBLIC ${ARG_USES})
endfunction()
