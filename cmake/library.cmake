# libnzp, and a static twin through which the tests reach its internals.

file(GLOB_RECURSE sources CONFIGURE_DEPENDS core/*.c variants/*.c topology/*.c counters/*.c)
add_library(nzp_objects OBJECT ${sources})
set_target_properties(nzp_objects PROPERTIES POSITION_INDEPENDENT_CODE ON C_VISIBILITY_PRESET hidden)
target_include_directories(nzp_objects PUBLIC ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(nzp_objects PUBLIC nzp_dependencies)

add_library(nzp SHARED $<TARGET_OBJECTS:nzp_objects>)
add_library(nzp::nzp ALIAS nzp)
set_target_properties(nzp PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 0)
target_include_directories(nzp PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
target_link_libraries(nzp PUBLIC MPI::MPI_C PRIVATE nzp_dependencies)

add_library(nzp_internal STATIC EXCLUDE_FROM_ALL)
target_link_libraries(nzp_internal PUBLIC nzp_objects)
