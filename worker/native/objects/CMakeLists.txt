add_library(native_objects STATIC
  idle_changes.cc kept_object.cc lookups.cc object_keeper.cc object_recorder.cc)
target_link_libraries(native_objects PUBLIC worker PRIVATE schema cereal::cereal)

add_executable(patchsieve-compile compile_main.cc unlogged_open.c)
target_link_options(patchsieve-compile PRIVATE LINKER:--wrap=open)
target_link_libraries(patchsieve-compile PRIVATE native_objects cereal::cereal)

add_library(patchsieve-lookup-log MODULE lookup_log.c)
target_compile_definitions(patchsieve-lookup-log PRIVATE _GNU_SOURCE)
target_link_libraries(patchsieve-lookup-log PRIVATE ${CMAKE_DL_LIBS})

patchsieve_helpers(patchsieve-compile patchsieve-lookup-log)
