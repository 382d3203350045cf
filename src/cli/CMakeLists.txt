file(GLOB usage_sources CONFIGURE_DEPENDS usage/*.cpp)
add_library(bcdnet_usage OBJECT ${usage_sources})
set_target_properties(bcdnet_usage PROPERTIES POSITION_INDEPENDENT_CODE ON)
bcdnet_configure(bcdnet_usage)
target_link_libraries(bcdnet_usage PUBLIC Boost::program_options)

file(GLOB command_sources CONFIGURE_DEPENDS *.cpp)
add_executable(bcdnet_program ${command_sources})
bcdnet_configure(bcdnet_program)
target_link_libraries(bcdnet_program PRIVATE bcdnet_usage bcdnet_api_objects)
set_target_properties(bcdnet_program PROPERTIES OUTPUT_NAME bcdnet
                                                RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

# The reference page, man page, bash completion and Python keywords, written from the option table.
file(GLOB manual_sources CONFIGURE_DEPENDS manual/*.cpp)
add_executable(bcdnet_manual_writer ${manual_sources})
bcdnet_configure(bcdnet_manual_writer)
target_link_libraries(bcdnet_manual_writer PRIVATE bcdnet_usage bcdnet)
set(manual ${PROJECT_BINARY_DIR}/manual)
set(pages ${manual}/options.md ${manual}/bcdnet.1 ${manual}/bcdnet.bash ${manual}/_keywords.py)
add_custom_command(OUTPUT ${pages} COMMAND bcdnet_manual_writer ${manual}
                   DEPENDS bcdnet_manual_writer VERBATIM)
add_custom_target(bcdnet_manual ALL DEPENDS ${pages})
add_custom_target(update_options_page VERBATIM COMMAND ${CMAKE_COMMAND} -E copy
                  ${manual}/options.md ${PROJECT_SOURCE_DIR}/docs/options.md
                  COMMAND ${CMAKE_COMMAND} -E copy ${manual}/_keywords.py
                  ${PROJECT_SOURCE_DIR}/python/bcdnet)
add_dependencies(update_options_page bcdnet_manual)
