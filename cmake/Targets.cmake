# Gives one of our own targets its include paths, warnings and sanitizers. A SERIAL one links
# neither MPI nor threads, and one with OTHER_MPI brings its own MPI.
function(bcdnet_configure target)
  cmake_parse_arguments(ARG "SERIAL;OTHER_MPI" "" "" ${ARGN})
  target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR}/include
                                               ${PROJECT_SOURCE_DIR}/src)
  target_compile_definitions(${target} PRIVATE BCDNET_VERSION="${PROJECT_VERSION}")
  target_compile_options(${target} PRIVATE -Wall -Wextra -Wpedantic -Wshadow
                                           $<$<BOOL:${BCDNET_WERROR}>:-Werror>)
  if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
    # GCC 12 sees overlaps in std::string that are not there.
    target_compile_options(${target} PRIVATE -Wno-restrict)
  elseif(CMAKE_CXX_COMPILER_ID STREQUAL Clang)
    # GELU in f64 calls erfc, so its loop stays scalar.
    target_compile_options(${target} PRIVATE -Wno-pass-failed)
  endif()
  # -O3 would double the wait for the build. Only these components spend time worth saving, and
  # they spend it in library kernels and vector loops.
  set(optimise -O1)
  if(target MATCHES "^bcdnet_(linalg|data|model|solver|predict)$")
    set(optimise -O2 $<$<CXX_COMPILER_ID:GNU>:-fvect-cost-model=dynamic>)
  endif()
  target_compile_options(${target} PRIVATE "$<$<CONFIG:Release>:${optimise}>")
  # Nothing reads errno or the floating-point flags, and upholding them stops loops vectorising.
  target_compile_options(${target} PRIVATE -fno-math-errno -fno-trapping-math)
  target_link_libraries(${target} PRIVATE nlohmann_json::nlohmann_json)
  if(ARG_SERIAL)
    target_compile_options(${target} PRIVATE -fopenmp-simd)
    target_link_libraries(${target} PRIVATE fmt::fmt-header-only)
  else()
    target_link_libraries(${target} PRIVATE fmt::fmt OpenMP::OpenMP_CXX)
    if(NOT ARG_OTHER_MPI)
      target_link_libraries(${target} PRIVATE MPI::MPI_CXX)
    endif()
  endif()
  if(BCDNET_SANITIZE)
    set(flags -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer)
    target_compile_options(${target} PRIVATE ${flags})
    target_link_options(${target} PUBLIC ${flags})
  endif()
endfunction()

# Compiles the current folder as the object library bcdnet_<name> and adds it to the library.
function(bcdnet_add_component name)
  cmake_parse_arguments(ARG "" "" "LINK;EXCLUDE" ${ARGN})
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *.cpp)
  list(REMOVE_ITEM sources ${ARG_EXCLUDE} "")
  add_library(bcdnet_${name} OBJECT ${sources})
  set_target_properties(bcdnet_${name} PROPERTIES POSITION_INDEPENDENT_CODE ON)
  bcdnet_configure(bcdnet_${name})
  target_link_libraries(bcdnet_${name} PRIVATE ${ARG_LINK})
  target_sources(bcdnet PRIVATE $<TARGET_OBJECTS:bcdnet_${name}>)
  target_link_libraries(bcdnet PRIVATE ${ARG_LINK})
  set_property(GLOBAL APPEND PROPERTY BCDNET_COMPONENT_LIBRARIES ${ARG_LINK})
endfunction()
