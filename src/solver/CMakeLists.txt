bcdnet_add_component(solver LINK ZLIB::ZLIB Eigen3::Eigen)

# As one file this component would take longest, so a unity build compiles two parts apart.
get_target_property(sources bcdnet_solver SOURCES)
set_source_files_properties(${sources} PROPERTIES UNITY_GROUP training)
foreach(part anchored search)
  set(own ${sources})
  list(FILTER own INCLUDE REGEX "^${part}/")
  set_source_files_properties(${own} PROPERTIES UNITY_GROUP ${part})
endforeach()
set_target_properties(bcdnet_solver PROPERTIES UNITY_BUILD_MODE GROUP)
