find_package(GTest REQUIRED)

add_library(bcdnet_test_main OBJECT support/mpi_main.cpp)
bcdnet_configure(bcdnet_test_main)
target_link_libraries(bcdnet_test_main PUBLIC GTest::gtest GTest::gmock)

# Builds <folder>/*.cpp as one program and registers it once for each rank count. With
# COMPONENTS it links only those, and so can be built without the others.
function(bcdnet_add_tests folder)
  cmake_parse_arguments(ARG "" "" "RANKS;LINK;COMPONENTS" ${ARGN})
  set(tested bcdnet)
  if(ARG_COMPONENTS)
    list(TRANSFORM ARG_COMPONENTS PREPEND bcdnet_ OUTPUT_VARIABLE tested)
  endif()
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  add_executable(${folder}_tests ${sources})
  bcdnet_configure(${folder}_tests)
  target_include_directories(${folder}_tests PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
  target_compile_definitions(${folder}_tests
                             PRIVATE BCDNET_FIXTURES="${CMAKE_CURRENT_SOURCE_DIR}/fixtures")
  target_link_libraries(${folder}_tests PRIVATE ${tested} bcdnet_test_main ${ARG_LINK})
  foreach(ranks IN LISTS ARG_RANKS)
    add_test(NAME ${folder}.np${ranks}
             COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks}
                     $<TARGET_FILE:${folder}_tests> --gtest_brief=1)
    set_tests_properties(${folder}.np${ranks} PROPERTIES PROCESSORS ${ranks} TIMEOUT 600)
  endforeach()
endfunction()

bcdnet_add_tests(comm RANKS 1 2 3 5 COMPONENTS support comm)
add_test(NAME comm.lone_failure
         COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} 2 $<TARGET_FILE:comm_tests>
                 --gtest_also_run_disabled_tests --gtest_filter=*EndsTheJob)
set_tests_properties(comm.lone_failure PROPERTIES PROCESSORS 2 TIMEOUT 600
                     PASS_REGULAR_EXPRESSION "rank 1 failed .*: it ran out of memory")
bcdnet_add_tests(linalg RANKS 1)
target_compile_definitions(linalg_tests PRIVATE BCDNET_WANTS_ONEDNN=$<BOOL:${BCDNET_WITH_ONEDNN}>)
bcdnet_add_tests(data RANKS 1 2 3 LINK ZLIB::ZLIB COMPONENTS support comm linalg data)
bcdnet_add_tests(model RANKS 1 3)
bcdnet_add_tests(solver RANKS 1 2 3 5 LINK Eigen3::Eigen)
bcdnet_add_tests(api RANKS 1 3 LINK bcdnet::bcdnet bcdnet::predict)

# Turkish has a decimal comma, points between thousands, and its own capital of "i".
set(locales ${CMAKE_CURRENT_BINARY_DIR}/locales)
add_custom_command(OUTPUT ${locales}/tr_TR/LC_NUMERIC
                   COMMAND ${CMAKE_COMMAND} -E make_directory ${locales}
                   COMMAND localedef -i tr_TR -f ISO-8859-9 ${locales}/tr_TR)
target_sources(api_tests PRIVATE ${locales}/tr_TR/LC_NUMERIC)
target_compile_definitions(api_tests PRIVATE BCDNET_LOCALES="${locales}")

foreach(shim file_system yielding)
  add_library(${shim} MODULE support/${shim}.cpp)
  bcdnet_configure(${shim} SERIAL)
  target_link_libraries(${shim} PRIVATE ${CMAKE_DL_LIBS})
endforeach()

add_library(failing_rank MODULE support/failing_rank.cpp)
bcdnet_configure(failing_rank)

# Without MPI, as its users are. The sanitizers have an operator new of their own.
if(NOT BCDNET_SANITIZE)
  add_executable(predict_tests predict/predict_test.cpp)
  bcdnet_configure(predict_tests SERIAL)
  target_compile_definitions(predict_tests
                             PRIVATE BCDNET_FIXTURES="${CMAKE_CURRENT_SOURCE_DIR}/fixtures")
  target_link_libraries(predict_tests PRIVATE bcdnet::predict GTest::gtest_main)
  add_test(NAME predict COMMAND predict_tests --gtest_brief=1)
endif()
