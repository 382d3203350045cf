# A project of its own, since it needs Clang and only the parsers. run.sh builds and runs it.
cmake_minimum_required(VERSION 3.22)
project(bcdnet_fuzz LANGUAGES C CXX)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_EXTENSIONS OFF)
set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI REQUIRED COMPONENTS CXX)
find_package(OpenMP REQUIRED)
find_package(fmt REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(ZLIB REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(LIBZIP REQUIRED IMPORTED_TARGET libzip)
pkg_check_modules(UTF8PROC REQUIRED IMPORTED_TARGET libutf8proc)

cmake_path(SET root NORMALIZE ${PROJECT_SOURCE_DIR}/../..)
include_directories(${root}/include ${root}/src)
add_compile_definitions(FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION _GLIBCXX_ASSERTIONS
                        BCDNET_VERSION="fuzz")
add_compile_options(-O1 -gline-tables-only -fsanitize=fuzzer-no-link,address,undefined
                    -fno-sanitize-recover=all)
add_link_options(-fsanitize=address,undefined)
link_libraries(MPI::MPI_CXX fmt::fmt nlohmann_json::nlohmann_json ZLIB::ZLIB
               PkgConfig::LIBZIP PkgConfig::UTF8PROC)

function(add_parsers name)
  list(TRANSFORM ARGN PREPEND ${root}/src/)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${ARGN})
  # The formats of these are parsed by their own libraries.
  list(FILTER sources EXCLUDE REGEX "/(libraries/(arrow.*|hdf5|matlab|netcdf.*)|synthetic).cpp$")
  add_library(${name} STATIC ${sources})
  set_target_properties(${name} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
endfunction()

add_parsers(data_parsers data/*.cpp support/*.cpp comm/agreement.cpp comm/communicator.cpp
            comm/node.cpp)
add_parsers(model_parsers model/columns.cpp model/loss.cpp model/model.cpp model/files/model_file.cpp
            model/files/safetensors.cpp solver/checkpoint/file.cpp)
add_parsers(config_parsers config/*.cpp)
target_link_libraries(data_parsers PUBLIC ${OpenMP_CXX_LIBRARIES})
target_link_libraries(model_parsers PUBLIC data_parsers)
target_link_libraries(config_parsers PUBLIC data_parsers)

function(add_fuzzer name source library)
  add_executable(fuzz_${name} ${source})
  target_link_libraries(fuzz_${name} PRIVATE ${library})
  target_link_options(fuzz_${name} PRIVATE -fsanitize=fuzzer)
endfunction()

add_library(data_target OBJECT data.cpp)
foreach(format csv arff libsvm idx cifar npy npz detect)
  add_fuzzer(${format} $<TARGET_OBJECTS:data_target> data_parsers)
endforeach()
add_fuzzer(cell cell.cpp data_parsers)
add_fuzzer(schema schema.cpp data_parsers)
add_fuzzer(model model.cpp model_parsers)
add_fuzzer(checkpoint checkpoint.cpp model_parsers)
add_fuzzer(config config.cpp config_parsers)

add_executable(write_seeds write_seeds.cpp)
target_link_libraries(write_seeds PRIVATE model_parsers config_parsers)
