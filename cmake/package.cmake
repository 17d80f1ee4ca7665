# `cpack` makes the Debian package, and `cpack --config CPackSourceConfig.cmake` the source archive.

set(CPACK_VERBATIM_VARIABLES ON)
set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The nzp project" CACHE STRING "The Debian package's maintainer")
set(CPACK_PACKAGE_DESCRIPTION
    "A C library and a command that multiply very wide or tall sparse matrices, and
their transposes, by vectors, and solve least-squares problems with them. It
holds the headers, the CMake package and the pkg-config file too.")

set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS_POLICY ">=")
# dpkg-shlibdeps finds the libraries, but not the launcher, or the mpi.h that nzp.h includes.
if(MPI_C_LIBRARIES MATCHES mpich)
  set(CPACK_DEBIAN_PACKAGE_DEPENDS "libmpich-dev, mpich")
else()
  set(CPACK_DEBIAN_PACKAGE_DEPENDS "libopenmpi-dev, openmpi-bin")
endif()
# For the study runner.
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "python3 (>= 3.11), python3-matplotlib")

set(CPACK_SOURCE_GENERATOR TGZ)
set(CPACK_SOURCE_PACKAGE_FILE_NAME nzp-${PROJECT_VERSION})
string(REGEX REPLACE "[][+.*?^$(){}|]" "\\\\\\0" source "${PROJECT_SOURCE_DIR}")
string(REGEX REPLACE "[][+.*?^$(){}|]" "\\\\\\0" binary "${PROJECT_BINARY_DIR}")
set(CPACK_SOURCE_IGNORE_FILES "^${source}/(\\.git(/|$)|build)" "/__pycache__(/|$)"
    "^${source}/.*_cache(/|$)" "^${source}/.*_CPack_Packages" "\\.deb$" "/nzp-[0-9.]+tar\\.gz$")
string(FIND "${PROJECT_SOURCE_DIR}/" "${PROJECT_BINARY_DIR}/" source_inside_binary)
if(NOT source_inside_binary EQUAL 0)
  list(APPEND CPACK_SOURCE_IGNORE_FILES "^${binary}(/|$)")
endif()

include(CPack)
