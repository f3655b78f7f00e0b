find_package(zydis 4 REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cc native/*.cc ../suite/*.cc ../sandbox/*.cc)
add_library(worker STATIC ${sources})
target_link_libraries(worker
  PUBLIC core protocol schema
  PRIVATE launch Boost::headers Threads::Threads cereal::cereal nlohmann_json::nlohmann_json
    Zydis::Zydis)

# The programs and libraries in launch/ run inside the sandbox, so they are small and start fast.
add_library(launch STATIC ../sandbox/launch/launch.c)
target_compile_definitions(launch PUBLIC _GNU_SOURCE)
set_target_properties(launch PROPERTIES POSITION_INDEPENDENT_CODE ON C_VISIBILITY_PRESET hidden)

add_executable(patchsieve-cell ../sandbox/launch/cell_main.cc ../sandbox/launch/confinement.cc ../sandbox/launch/file_system.cc)
target_link_libraries(patchsieve-cell PRIVATE launch)
target_link_options(patchsieve-cell PRIVATE -static-libstdc++ -static-libgcc)

add_library(patchsieve-fork-server MODULE ../sandbox/launch/fork_server.c ../sandbox/launch/mappings.c ../sandbox/launch/rewind.c)
# A copy may overwrite a stack canary, or an import that is bound lazily.
target_compile_options(patchsieve-fork-server PRIVATE -fno-stack-protector)
target_link_options(patchsieve-fork-server PRIVATE LINKER:-z,relro,-z,now)
set_target_properties(patchsieve-fork-server PROPERTIES C_VISIBILITY_PRESET hidden)
target_link_libraries(patchsieve-fork-server PRIVATE launch ${CMAKE_DL_LIBS})

add_library(patchsieve-build-shim MODULE native/preload/build_shim.c)
target_compile_definitions(patchsieve-build-shim PRIVATE _GNU_SOURCE)

add_library(patchsieve-huge-pages MODULE native/preload/huge_pages.c)
target_compile_definitions(patchsieve-huge-pages PRIVATE _GNU_SOURCE)

set(helpers patchsieve-cell patchsieve-fork-server patchsieve-build-shim patchsieve-huge-pages)
set_target_properties(${helpers} PROPERTIES
  RUNTIME_OUTPUT_DIRECTORY ${PATCHSIEVE_LIBEXEC}
  LIBRARY_OUTPUT_DIRECTORY ${PATCHSIEVE_LIBEXEC})
install(TARGETS ${helpers} DESTINATION libexec/patchsieve)
add_custom_target(helpers DEPENDS ${helpers} patchsieve-analyze runtime)
