pkg_check_modules(sodium REQUIRED IMPORTED_TARGET libsodium)

patchsieve_library(core PUBLIC fmt::fmt PRIVATE Boost::headers PkgConfig::sodium)
