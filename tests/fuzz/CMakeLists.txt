# Every fuzz_NAME.c is a libFuzzer target. They link only under Clang, so `run` builds them.
file(GLOB targets CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} fuzz_*.c)
foreach(source ${targets})
  get_filename_component(target ${source} NAME_WE)
  add_executable(${target} EXCLUDE_FROM_ALL ${source} harness.c)
  target_link_libraries(${target} PRIVATE nzp_internal)
  target_link_options(${target} PRIVATE -fsanitize=fuzzer)
endforeach()
