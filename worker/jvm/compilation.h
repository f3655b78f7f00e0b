// Compiles many patches with the project's own javac, inside a few JVMs; see
// helper/patchsieve/compile.
#pragma once

#include "worker/jvm/rehearsal.h"

namespace patchsieve {

struct ClassFile {
  std::string name;  // With slashes.
  std::string path;  // Absolute.
  std::string bytes;
};

struct CompiledPatch {
  // See Result.java.
  enum class Kind : uint8_t { kCompiled, kError, kUnclear, kRemovesClass, kUnknownDependents };

  size_t patch = 0;
  std::vector<const Edit*> edits;  // Those to Java sources.

  Kind kind = Kind::kUnclear;
  std::string message;
  std::string fingerprint;
  std::string method;              // Where it has one site, which can be captured.
  std::vector<std::string> sites;  // See Site.java. They mean the same in each compilation.
  std::vector<ClassFile> classes;  // Those whose code or members differ.
};

// Fills in the rest, given each patch's edits. Those for which the helper fails stay unclear.
void CompilePatches(const PreparedProject& project, const Rehearsal& rehearsal, Reporter& reporter,
                    std::vector<CompiledPatch>& patches);

}  // namespace patchsieve
