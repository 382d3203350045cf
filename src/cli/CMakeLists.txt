file(GLOB option_sources CONFIGURE_DEPENDS options/*.cpp)
add_library(bcdnet_options OBJECT ${option_sources})
bcdnet_configure(bcdnet_options)
target_link_libraries(bcdnet_options PUBLIC Boost::program_options)

file(GLOB command_sources CONFIGURE_DEPENDS *.cpp)
add_executable(bcdnet_program ${command_sources})
bcdnet_configure(bcdnet_program)
target_link_libraries(bcdnet_program PRIVATE bcdnet_options bcdnet_report bcdnet
                                             $<TARGET_NAME_IF_EXISTS:bcdnet_onnx>)
set_target_properties(bcdnet_program PROPERTIES OUTPUT_NAME bcdnet
                                                RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
