# Finds what the library needs, and names the package of whatever is missing.

find_package(MPI 3.0 COMPONENTS C)
if(NOT MPI_C_FOUND)
  message(FATAL_ERROR "nzp needs MPI 3 or later (Debian: libopenmpi-dev)")
endif()
find_package(PkgConfig REQUIRED)

add_library(nzp_dependencies INTERFACE)
target_link_libraries(nzp_dependencies INTERFACE MPI::MPI_C m ${CMAKE_DL_LIBS})

function(nzp_require module package)
  pkg_check_modules(NZP_${module} QUIET IMPORTED_TARGET GLOBAL ${module})
  if(NOT NZP_${module}_FOUND)
    message(FATAL_ERROR "nzp needs ${module} (Debian: ${package}). ${ARGN}")
  endif()
  target_link_libraries(nzp_dependencies INTERFACE PkgConfig::NZP_${module})
endfunction()

nzp_require(hwloc libhwloc-dev)
nzp_require(jansson libjansson-dev)
nzp_require(libarchive libarchive-dev)
nzp_require(libxxhash libxxhash-dev)
if(NZP_WITH_PAPI)
  nzp_require(papi libpapi-dev "To do without it, pass -DNZP_WITH_PAPI=OFF.")
  target_compile_definitions(nzp_dependencies INTERFACE NZP_WITH_PAPI)
endif()
