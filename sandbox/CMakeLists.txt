find_package(zydis 4 REQUIRED)
pkg_check_modules(seccomp REQUIRED IMPORTED_TARGET libseccomp)

patchsieve_library(sandbox PUBLIC project PRIVATE launch Boost::headers Threads::Threads Zydis::Zydis
  ${CMAKE_DL_LIBS})

# The programs and libraries in launch/ run inside the sandbox, so they are small and start fast.
add_library(launch STATIC launch/launch.c launch/mappings.c)
target_compile_definitions(launch PUBLIC _GNU_SOURCE)
target_compile_options(launch PRIVATE -fno-stack-protector)
set_target_properties(launch PROPERTIES POSITION_INDEPENDENT_CODE ON C_VISIBILITY_PRESET hidden)

add_executable(patchsieve-cell
  launch/access_logger.cc launch/cell_main.cc launch/confinement.cc launch/file_system.cc
  launch/logging_launcher.cc)
target_link_libraries(patchsieve-cell PRIVATE launch PkgConfig::seccomp)
target_link_options(patchsieve-cell PRIVATE -static-libstdc++ -static-libgcc)

add_library(patchsieve-fork-server MODULE launch/fork_server.c launch/rewind.c)
# A copy may overwrite a stack canary, or an import that is bound lazily.
target_compile_options(patchsieve-fork-server PRIVATE -fno-stack-protector)
target_link_options(patchsieve-fork-server PRIVATE LINKER:-z,relro,-z,now)
set_target_properties(patchsieve-fork-server PROPERTIES C_VISIBILITY_PRESET hidden)
target_link_libraries(patchsieve-fork-server PRIVATE launch ${CMAKE_DL_LIBS})

add_library(patchsieve-start-check MODULE launch/start_check.c)
add_library(patchsieve-variable-log MODULE launch/variable_log.c)
target_compile_definitions(patchsieve-start-check PRIVATE _GNU_SOURCE)
target_compile_definitions(patchsieve-variable-log PRIVATE _GNU_SOURCE)
target_compile_options(patchsieve-variable-log PRIVATE -fno-builtin)
patchsieve_quick_to_load(patchsieve-variable-log)

patchsieve_helpers(
  patchsieve-cell patchsieve-fork-server patchsieve-start-check patchsieve-variable-log)
