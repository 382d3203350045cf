bcdnet_add_component(model EXCLUDE onnx_export.cpp)

# Linked by the program alone, so that users of the library do not need protobuf.
if(BCDNET_BUILD_PROGRAM AND BCDNET_WITH_ONNX
   AND Protobuf_FOUND AND ONNX_PROTO_LIBRARY AND ONNX_INCLUDE_DIR)
  add_library(bcdnet_onnx OBJECT onnx_export.cpp)
  bcdnet_configure(bcdnet_onnx)
  target_include_directories(bcdnet_onnx SYSTEM PRIVATE ${ONNX_INCLUDE_DIR})
  target_compile_definitions(bcdnet_onnx PRIVATE ONNX_ML=1 ONNX_NAMESPACE=onnx
                                         INTERFACE BCDNET_HAS_ONNX)
  target_link_libraries(bcdnet_onnx PRIVATE ${ONNX_PROTO_LIBRARY} protobuf::libprotobuf)
endif()
