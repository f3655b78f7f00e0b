find_package(LLVM 19.1 CONFIG REQUIRED)
find_package(Clang CONFIG REQUIRED HINTS ${LLVM_LIBRARY_DIR}/cmake/clang NO_DEFAULT_PATH)

add_library(instrument STATIC
  attributes.cc body_facts.cc body_flow.cc capture.cc comparer.cc compile_command.cc
  dialect.cc early_questions.cc fingerprint.cc front_end.cc function_table.cc ir_effects.cc
  ir_initializers.cc ir_symbols.cc lexer.cc linkage.cc outer_declarations.cc outline.cc
  outside_uses.cc placement.cc purity.cc spare_statements.cc template_uses.cc tight_loops.cc)
target_include_directories(instrument SYSTEM PRIVATE ${LLVM_INCLUDE_DIRS})
target_compile_definitions(instrument PRIVATE
  CLANG_RESOURCE_DIR="${LLVM_LIBRARY_DIR}/clang/${LLVM_VERSION_MAJOR}")
target_link_libraries(instrument PUBLIC core)

add_executable(patchsieve-analyze analyze_main.cc)
target_link_libraries(patchsieve-analyze PRIVATE instrument cereal::cereal)
# It starts once for each question, and the shared libraries take four times as long to load.
file(GLOB clang_archives ${LLVM_LIBRARY_DIR}/libclang[A-Z]*.a)
file(GLOB llvm_archives ${LLVM_LIBRARY_DIR}/libLLVM[A-Z]*.a)
if(clang_archives AND llvm_archives)
  target_link_libraries(patchsieve-analyze PRIVATE
    -Wl,--start-group ${clang_archives} ${llvm_archives} -Wl,--end-group z zstd)
  target_link_options(patchsieve-analyze PRIVATE -no-pie -Wl,--gc-sections)
else()
  target_link_libraries(patchsieve-analyze PRIVATE clang-cpp LLVM)
endif()
patchsieve_helpers(patchsieve-analyze)
