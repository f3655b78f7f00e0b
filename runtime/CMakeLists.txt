# Each program or library that holds a schema gets a private copy.
add_library(runtime STATIC assertion.c attach.c capture.c deep_stack.c undo_log.c)
target_compile_definitions(runtime PRIVATE _GNU_SOURCE)
target_compile_options(runtime PRIVATE -fno-stack-protector -U_FORTIFY_SOURCE)
set_target_properties(runtime PROPERTIES
  OUTPUT_NAME patchsieve-runtime
  POSITION_INDEPENDENT_CODE ON
  C_VISIBILITY_PRESET hidden)
patchsieve_helpers(runtime)
