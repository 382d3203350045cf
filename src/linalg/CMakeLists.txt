set(libraries ${OPENBLAS_LIBRARY} ${LAPACKE_LIBRARY})
if(BCDNET_WITH_ONEDNN AND ONEDNN_LIBRARY AND ONEDNN_INCLUDE_DIR)
  bcdnet_add_component(linalg LINK ${libraries} ${ONEDNN_LIBRARY} EXCLUDE onednn_absent.cpp)
  target_include_directories(bcdnet_linalg SYSTEM PRIVATE ${ONEDNN_INCLUDE_DIR})
else()
  bcdnet_add_component(linalg LINK ${libraries} EXCLUDE onednn.cpp)
endif()
target_include_directories(bcdnet_linalg SYSTEM PRIVATE ${OPENBLAS_INCLUDE_DIR}
                                                        ${LAPACKE_INCLUDE_DIR})
