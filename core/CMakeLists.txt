pkg_check_modules(sodium REQUIRED IMPORTED_TARGET libsodium)
pkg_check_modules(toml REQUIRED IMPORTED_TARGET tomlplusplus)

file(GLOB sources CONFIGURE_DEPENDS *.cc ../project/*.cc ../intake/*.cc)
add_library(core STATIC ${sources})
target_link_libraries(core
  PUBLIC fmt::fmt
  PRIVATE Boost::headers PkgConfig::sodium PkgConfig::toml)
