set(onnx_sources files/onnx_export.cpp files/onnx_transforms.cpp)
if(BCDNET_WITH_ONNX AND Protobuf_FOUND AND ONNX_PROTO_LIBRARY AND ONNX_INCLUDE_DIR)
  bcdnet_add_component(model LINK ${ONNX_PROTO_LIBRARY} protobuf::libprotobuf
                       EXCLUDE files/onnx_absent.cpp)
  target_include_directories(bcdnet_model SYSTEM PRIVATE ${ONNX_INCLUDE_DIR})
  set_source_files_properties(${onnx_sources} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON
                              COMPILE_DEFINITIONS "ONNX_ML=1;ONNX_NAMESPACE=onnx")
else()
  bcdnet_add_component(model EXCLUDE ${onnx_sources})
endif()
