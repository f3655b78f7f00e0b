pkg_check_modules(sodium REQUIRED IMPORTED_TARGET libsodium)

file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_library(core STATIC ${sources})
target_link_libraries(core PUBLIC fmt::fmt PRIVATE PkgConfig::sodium nlohmann_json::nlohmann_json)
