// The input is a source file, a form feed, and a file of patches for it in any form.

#include <algorithm>

#include "intake/intake.h"
#include "tests/fuzz/fuzz_target.h"

using namespace patchsieve;

int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  static const TempFolder folder;
  const fs::path project = folder.path() / "project";
  const fs::path patches = folder.path() / "patches";
  const std::string_view input = AsText(data, size);
  const std::string_view source = input.substr(0, input.find('\f'));
  WriteFile(project / "a.c", source);
  WriteFile(patches, input.substr(std::min(source.size() + 1, size)));

  const Intake intake = ReadPatches(project, {patches});
  Require(!intake.sets.empty() || !intake.errors.empty(), "no file is passed over in silence");
  for (const PatchSet& set : intake.sets) {
    for (const Patch& patch : set.patches) {
      Require(patch.misfit.empty() || patch.edits.empty(), "a misfit has no edits");
      Require(std::ranges::is_sorted(patch.edits, {}, &Edit::path), "edits are sorted");
      for (const Edit& edit : patch.edits) {
        Require(IsWithin((project / edit.path).lexically_normal(), project), "paths stay inside");
        if (edit.kind != Edit::Kind::kChange) continue;
        Require(edit == MinimalEdit("a.c", source, 0, source.size(), Apply(edit, source)),
                "edits are minimal");
      }
    }
  }
  return 0;
}
