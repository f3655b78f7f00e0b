cmake_minimum_required(VERSION 3.25)
project(patchsieve VERSION 0.1.0 LANGUAGES C CXX)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_C_STANDARD 11)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")
set(CMAKE_C_FLAGS_RELEASE "-O2 -DNDEBUG")
add_compile_options(-Wall -Wextra -Wno-missing-field-initializers)
# GCC 12 reports an overlap inside std::string's operator+ that cannot happen (GCC bug 105329).
add_compile_options($<$<COMPILE_LANG_AND_ID:CXX,GNU>:-Wno-restrict>)
add_link_options(-Wl,--as-needed)
include_directories(${PROJECT_SOURCE_DIR})

# The program finds its helpers relative to itself, in the build tree as under a prefix.
set(PATCHSIEVE_BIN ${PROJECT_BINARY_DIR}/bin)
set(PATCHSIEVE_LIBEXEC ${PROJECT_BINARY_DIR}/libexec/patchsieve)
# An installed program still finds libraries that lie outside the system's folders.
set(CMAKE_INSTALL_RPATH_USE_LINK_PATH ON)

find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
find_package(fmt REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(cereal REQUIRED)
find_package(Boost 1.81 REQUIRED)
pkg_check_modules(toml REQUIRED IMPORTED_TARGET tomlplusplus)

# A library of the current folder's sources. The arguments say what it links.
function(patchsieve_library name)
  file(GLOB sources CONFIGURE_DEPENDS *.cc)
  add_library(${name} STATIC ${sources})
  target_link_libraries(${name} ${ARGN})
endfunction()

# Programs and libraries that the program finds in its libexec folder.
add_custom_target(helpers)
function(patchsieve_helpers)
  set_target_properties(${ARGN} PROPERTIES
    ARCHIVE_OUTPUT_DIRECTORY ${PATCHSIEVE_LIBEXEC}
    LIBRARY_OUTPUT_DIRECTORY ${PATCHSIEVE_LIBEXEC}
    RUNTIME_OUTPUT_DIRECTORY ${PATCHSIEVE_LIBEXEC})
  install(TARGETS ${ARGN} DESTINATION libexec/patchsieve)
  add_dependencies(helpers ${ARGN})
endfunction()

# For a library that each process of a build loads: it then takes two mappings, not five.
function(patchsieve_quick_to_load)
  foreach(library ${ARGN})
    target_link_options(${library} PRIVATE LINKER:-z,noseparate-code,-z,norelro)
  endforeach()
endfunction()

include(cmake/Jars.cmake)

# Each uses only those before it.
foreach(folder core project storage protocol intake runtime instrument schema sandbox suite worker
    worker/native/objects worker/native/code worker/native/alone worker/native worker/jvm
    coordinator client report cli)
  add_subdirectory(${folder})
endforeach()
include(cmake/Package.cmake)

option(PATCHSIEVE_TESTS "Build the tests" ON)
if(PATCHSIEVE_TESTS)
  enable_testing()
  add_subdirectory(tests)
  add_subdirectory(bench)
endif()
