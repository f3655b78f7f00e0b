pkg_check_modules(libelf REQUIRED IMPORTED_TARGET libelf)

patchsieve_library(native_code
  PUBLIC worker PRIVATE native_objects schema PkgConfig::libelf cereal::cereal)
