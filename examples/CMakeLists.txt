# Also works as a project of its own, against an installed bcdnet.
cmake_minimum_required(VERSION 3.22)
project(bcdnet_example LANGUAGES CXX)

if(NOT TARGET bcdnet::bcdnet)
  find_package(bcdnet 0.1 REQUIRED)
endif()
add_executable(in_memory in_memory.cpp)
target_link_libraries(in_memory PRIVATE bcdnet::bcdnet)

include(CheckLanguage)
check_language(Fortran)
if(CMAKE_Fortran_COMPILER)
  enable_language(Fortran)
  get_target_property(headers bcdnet::predict INTERFACE_INCLUDE_DIRECTORIES)
  string(REGEX REPLACE "^\\$<BUILD_INTERFACE:(.*)>$" "\\1" headers "${headers}")
  add_library(bcdnet_module STATIC ${headers}/bcdnet/bcdnet.f90)
  target_link_libraries(bcdnet_module PUBLIC bcdnet::predict)
  foreach(example emulate fall_back robertson)
    add_executable(${example} ${example}.f90)
    target_link_libraries(${example} PRIVATE bcdnet_module)
  endforeach()
  if(BCDNET_WERROR AND CMAKE_Fortran_COMPILER_ID STREQUAL GNU)
    target_compile_options(bcdnet_module PUBLIC -std=f2008 -Wall -Wextra -Werror)
  endif()
endif()

if(BCDNET_BUILD_TESTS)
  add_test(NAME example.np2
           COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} 2 $<TARGET_FILE:in_memory>)
  set_tests_properties(example.np2 PROPERTIES PROCESSORS 2 TIMEOUT 600
                       PASS_REGULAR_EXPRESSION "is inside\nheld-out accuracy (9[5-9]|100)")
endif()
