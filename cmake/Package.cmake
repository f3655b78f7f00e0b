# What is installed beside the programs, and the Debian package of it all.
install(DIRECTORY examples DESTINATION share/patchsieve USE_SOURCE_PERMISSIONS
  REGEX "/(__pycache__|\\.gitignore|project/calendar|[^/]*\\.o)$" EXCLUDE)
install(DIRECTORY docs DESTINATION share/doc/patchsieve)
install(FILES README.md DESTINATION share/doc/patchsieve)
install(FILES LICENSE DESTINATION share/doc/patchsieve RENAME copyright OPTIONAL)

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The patchsieve project" CACHE STRING "The package's maintainer")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "patch validator for automated repair of C, C++ and Java programs")
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
  "Finds out which of many candidate patches compile and pass a project's tests,
without a build for each, on one machine or on a cluster.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION devel)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
# The analyzer reads Clang's own headers, such as stddef.h, which no library brings.
set(CPACK_DEBIAN_PACKAGE_DEPENDS libclang-common-19-dev)
# Projects bring their own toolchain, and a coordinator needs none. These run the examples.
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "g++, make, python3")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "cmake, meson, ninja-build, git, default-jdk-headless, junit4, slurm-client")
include(CPack)
