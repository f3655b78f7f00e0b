add_library(native_objects STATIC kept_object.cc object_keeper.cc object_recorder.cc)
target_link_libraries(native_objects PUBLIC worker PRIVATE cereal::cereal)

add_executable(patchsieve-compile compile_main.cc)
target_link_libraries(patchsieve-compile PRIVATE native_objects cereal::cereal)
patchsieve_helpers(patchsieve-compile)
