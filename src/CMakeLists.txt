# For the program and the tests. Users link the shared library of api/, which hides all this.
add_library(bcdnet STATIC)
bcdnet_configure(bcdnet)
target_compile_features(bcdnet PUBLIC cxx_std_20)
target_include_directories(bcdnet PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
target_link_libraries(bcdnet PUBLIC MPI::MPI_CXX)

foreach(folder support comm linalg data model solver config report plan job api)
  add_subdirectory(${folder})
endforeach()
if(BCDNET_BUILD_PROGRAM)
  add_subdirectory(cli)
  include(${PROJECT_SOURCE_DIR}/cmake/Simulated.cmake)
endif()
