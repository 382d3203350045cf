find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
execute_process(COMMAND ${Python_EXECUTABLE} -m pybind11 --cmakedir OUTPUT_VARIABLE pybind11_folder
                OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
find_package(pybind11 2.12 CONFIG REQUIRED HINTS ${pybind11_folder})

pybind11_add_module(bcdnet_python NO_EXTRAS core.cpp)
bcdnet_configure(bcdnet_python)
target_link_libraries(bcdnet_python PRIVATE bcdnet_api_objects)
target_link_options(bcdnet_python PRIVATE LINKER:--exclude-libs,ALL)
set(package ${CMAKE_CURRENT_BINARY_DIR}/bcdnet)
set_target_properties(bcdnet_python PROPERTIES OUTPUT_NAME _core LIBRARY_OUTPUT_DIRECTORY ${package})

if(SKBUILD)
  set_target_properties(bcdnet_python bcdnet_program PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
  install(TARGETS bcdnet_python DESTINATION bcdnet)
  install(TARGETS bcdnet_program DESTINATION ${SKBUILD_SCRIPTS_DIR})
else()
  # Completes the package in the build tree, for PYTHONPATH=build/python.
  file(GLOB modules CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/bcdnet bcdnet/*.py)
  file(MAKE_DIRECTORY ${package})
  foreach(module IN LISTS modules)
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/bcdnet/${module} ${package}/${module} SYMBOLIC)
  endforeach()
endif()
