# Defines Parquet::parquet_shared if Apache Arrow is to be had: from the pyarrow package in
# BCDNET_PYARROW_DIR, or else from the system. Sets bundled_libraries to those that an installation
# must take along.
if(NOT BCDNET_PYARROW_DIR)
  find_package(Parquet 21 CONFIG QUIET)
  return()
endif()

file(GLOB arrow_library CONFIGURE_DEPENDS ${BCDNET_PYARROW_DIR}/libarrow.so.*00)
file(GLOB parquet_library CONFIGURE_DEPENDS ${BCDNET_PYARROW_DIR}/libparquet.so.*00)
if(NOT arrow_library OR NOT parquet_library)
  message(FATAL_ERROR "BCDNET_PYARROW_DIR: ${BCDNET_PYARROW_DIR} has no libarrow and libparquet")
endif()
add_library(Parquet::parquet_shared INTERFACE IMPORTED GLOBAL)
target_include_directories(Parquet::parquet_shared INTERFACE ${BCDNET_PYARROW_DIR}/include)
set(bundled_libraries ${parquet_library} ${arrow_library})
target_link_libraries(Parquet::parquet_shared INTERFACE ${bundled_libraries})
