find_package(CLI11 REQUIRED)
find_package(tomlplusplus REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_executable(patchsieve ${sources})
target_compile_definitions(patchsieve PRIVATE PATCHSIEVE_VERSION="${PROJECT_VERSION}")
target_link_libraries(patchsieve PRIVATE
  coordinator worker Boost::headers CLI11::CLI11 nlohmann_json::nlohmann_json
  tomlplusplus::tomlplusplus)
set_target_properties(patchsieve PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PATCHSIEVE_BIN})
add_dependencies(patchsieve helpers)
install(TARGETS patchsieve DESTINATION bin)
include(${PROJECT_SOURCE_DIR}/cmake/Reference.cmake)
