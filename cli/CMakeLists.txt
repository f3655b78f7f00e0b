find_package(CLI11 REQUIRED)
find_package(tomlplusplus REQUIRED)

# The page's files become part of the program.
set(page_scripts parts.js diff.js tree.js location.js campaign.js cluster.js main.js)
list(TRANSFORM page_scripts PREPEND ../report/page/)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ../report/page/page.css ${page_scripts})
file(READ ../report/page/page.css page_style)
foreach(script ${page_scripts})
  file(READ ${script} text)
  string(APPEND page_script "${text}\n")
endforeach()
configure_file(../report/page_files.h.in ${PROJECT_BINARY_DIR}/page/report/page_files.h @ONLY)

file(GLOB sources CONFIGURE_DEPENDS *.cc ../client/*.cc ../report/*.cc)
add_executable(patchsieve ${sources})
target_compile_definitions(patchsieve PRIVATE PATCHSIEVE_VERSION="${PROJECT_VERSION}")
target_include_directories(patchsieve SYSTEM PRIVATE ${PROJECT_BINARY_DIR}/page)
target_link_libraries(patchsieve PRIVATE
  coordinator worker Boost::headers CLI11::CLI11 nlohmann_json::nlohmann_json
  tomlplusplus::tomlplusplus)
set_target_properties(patchsieve PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PATCHSIEVE_BIN})
add_dependencies(patchsieve helpers)
install(TARGETS patchsieve DESTINATION bin)
include(${PROJECT_SOURCE_DIR}/cmake/Reference.cmake)
