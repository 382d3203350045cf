# bcdnet_simulated.so is the program on SimGrid's MPI, for smpirun. Only the components that see
# MPI's header or the clock are compiled again.
find_library(SIMGRID_LIBRARY simgrid)
find_path(SMPI_INCLUDE_DIR smpi.h PATH_SUFFIXES smpi)
if(NOT SIMGRID_LIBRARY OR NOT SMPI_INCLUDE_DIR)
  return()
endif()

set(again support comm job api cli)
list(TRANSFORM again REPLACE ".+" "${PROJECT_SOURCE_DIR}/src/\\0/*.cpp")
file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${again})
list(FILTER sources EXCLUDE REGEX "/src/(api/c|cli/manual|cli/usage)/")
add_library(bcdnet_simulated MODULE EXCLUDE_FROM_ALL ${sources})
bcdnet_configure(bcdnet_simulated OTHER_MPI)
target_compile_definitions(bcdnet_simulated PRIVATE BCDNET_SIMULATED)
target_include_directories(bcdnet_simulated SYSTEM PRIVATE ${SMPI_INCLUDE_DIR})
get_property(libraries GLOBAL PROPERTY BCDNET_COMPONENT_LIBRARIES)
target_link_libraries(bcdnet_simulated PRIVATE ${SIMGRID_LIBRARY} ${libraries}
                                               Boost::program_options)
foreach(component linalg data model solver config report plan usage)
  target_sources(bcdnet_simulated PRIVATE $<TARGET_OBJECTS:bcdnet_${component}>)
endforeach()
# Each simulated rank loads a copy of the file, to have globals of its own.
target_link_options(bcdnet_simulated PRIVATE -s LINKER:--no-undefined LINKER:-Bsymbolic)
set_target_properties(bcdnet_simulated PROPERTIES PREFIX "" UNITY_BUILD OFF
                                                  LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
