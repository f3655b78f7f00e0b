patchsieve_library(project PUBLIC core PRIVATE Boost::headers PkgConfig::toml)
