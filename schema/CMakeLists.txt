add_library(schema STATIC
  abridgement.cc body_copy.cc diagnostics.cc file_patch.cc line_map.cc link_blame.cc probe.cc
  source_file.cc weave.cc)
target_link_libraries(schema PUBLIC core instrument)
