# The page's files become part of the program.
set(page_scripts parts.js diff.js tree.js location.js tools.js campaign.js cluster.js main.js)
list(TRANSFORM page_scripts PREPEND page/)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS page/page.css ${page_scripts})
file(READ page/page.css page_style)
foreach(script ${page_scripts})
  file(READ ${script} text)
  string(APPEND page_script "${text}\n")
endforeach()
configure_file(page_files.h.in ${PROJECT_BINARY_DIR}/page/report/page_files.h @ONLY)

patchsieve_library(report PUBLIC client PRIVATE nlohmann_json::nlohmann_json)
target_include_directories(report SYSTEM PRIVATE ${PROJECT_BINARY_DIR}/page)
