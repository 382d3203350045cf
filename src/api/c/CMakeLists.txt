# For use inside a simulation: compiles the few sources that read a model again, to need no MPI.
set(src ${PROJECT_SOURCE_DIR}/src)
add_library(bcdnet_predict SHARED predict.cpp ${src}/data/schema.cpp
            ${src}/data/grids/grid.cpp ${src}/support/files.cpp
            ${src}/model/columns.cpp ${src}/model/loss.cpp ${src}/model/model.cpp
            ${src}/model/files/model_file.cpp ${src}/model/files/safetensors.cpp
            ${src}/model/files/trust_metadata.cpp ${src}/model/trust/calibration.cpp
            ${src}/model/files/transform_metadata.cpp ${src}/model/transforms/decoder.cpp
            ${src}/model/transforms/projection.cpp ${src}/model/inference/batch_network.cpp
            ${src}/model/inference/point_model.cpp ${src}/model/inference/point_network.cpp)
add_library(bcdnet::predict ALIAS bcdnet_predict)
bcdnet_configure(bcdnet_predict SERIAL)
target_include_directories(bcdnet_predict PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
target_link_options(bcdnet_predict PRIVATE LINKER:--no-undefined
                    LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
set_target_properties(bcdnet_predict PROPERTIES EXPORT_NAME predict SOVERSION 1
                                                LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
