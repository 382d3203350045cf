file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_library(bcdnet_api_objects OBJECT ${sources})
set_target_properties(bcdnet_api_objects PROPERTIES POSITION_INDEPENDENT_CODE ON)
bcdnet_configure(bcdnet_api_objects)
target_link_libraries(bcdnet_api_objects PUBLIC bcdnet)

# Shared, so that its users need MPI and none of our other dependencies.
add_library(bcdnet_api SHARED $<TARGET_OBJECTS:bcdnet_api_objects>)
add_library(bcdnet::bcdnet ALIAS bcdnet_api)
bcdnet_configure(bcdnet_api)
target_compile_features(bcdnet_api PUBLIC cxx_std_20)
target_include_directories(bcdnet_api PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
target_link_libraries(bcdnet_api PUBLIC MPI::MPI_CXX PRIVATE bcdnet)
target_link_options(bcdnet_api PRIVATE LINKER:--exclude-libs,ALL)
set_target_properties(bcdnet_api PROPERTIES
                      OUTPUT_NAME bcdnet EXPORT_NAME bcdnet VERSION ${PROJECT_VERSION}
                      SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
add_subdirectory(c)
