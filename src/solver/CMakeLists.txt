bcdnet_add_component(solver LINK ZLIB::ZLIB Eigen3::Eigen)

# As one file this component would take longest, so a unity build compiles the search apart.
get_target_property(sources bcdnet_solver SOURCES)
set_source_files_properties(${sources} PROPERTIES UNITY_GROUP training)
list(FILTER sources INCLUDE REGEX "^search/")
set_source_files_properties(${sources} PROPERTIES UNITY_GROUP search)
set_target_properties(bcdnet_solver PROPERTIES UNITY_BUILD_MODE GROUP)
