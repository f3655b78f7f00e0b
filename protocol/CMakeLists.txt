find_package(CapnProto REQUIRED)
find_package(cppzmq REQUIRED)
pkg_check_modules(libzstd REQUIRED IMPORTED_TARGET libzstd)

set(CAPNPC_SRC_PREFIX ${PROJECT_SOURCE_DIR})
set(CAPNPC_OUTPUT_DIR ${PROJECT_BINARY_DIR}/generated)
file(MAKE_DIRECTORY ${CAPNPC_OUTPUT_DIR})
capnp_generate_cpp(wire_sources wire_headers patchsieve.capnp)
set_source_files_properties(${wire_sources} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

add_library(protocol STATIC client.cc listener.cc piece.cc ticket.cc wire.cc ${wire_sources})
target_include_directories(protocol SYSTEM PRIVATE ${CAPNPC_OUTPUT_DIR})
target_link_libraries(protocol
  PUBLIC project
  PRIVATE Boost::headers CapnProto::capnp PkgConfig::libzstd Threads::Threads cppzmq)
