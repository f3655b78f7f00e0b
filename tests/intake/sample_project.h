// A fixture for tests that read patches against a few files.
#pragma once

#include <gtest/gtest.h>

#include <map>
#include <string>

#include "core/files.h"
#include "intake/intake.h"

namespace patchsieve {

class SampleProject : public testing::Test {
 protected:
  using Files = std::map<std::string, std::string>;

  SampleProject() { fs::create_directories(root()); }

  fs::path root() const { return folder_.path() / "project"; }
  std::string Beside(const std::string& name) const { return folder_.path() / name; }
  void Put(const std::string& path, const std::string& bytes) { WriteFile(root() / path, bytes); }

  Intake Read(const std::string& name, const std::string& bytes) {
    WriteFile(Beside(name), bytes);
    return ReadPatches(root(), {Beside(name)});
  }

  // The files that the input's first patch changes, or "misfit" or "error" with the message.
  Files After(const std::string& name, const std::string& bytes) {
    const Intake intake = Read(name, bytes);
    if (!intake.errors.empty()) return {{"error", intake.errors[0].substr(Beside("").size())}};
    const Patch& patch = intake.sets.at(0).patches.at(0);
    if (!patch.misfit.empty()) return {{"misfit", patch.misfit}};
    Files files;
    for (const Edit& edit : patch.edits) {
      const bool is_new = edit.kind == Edit::Kind::kCreate;
      files[edit.path] = edit.kind == Edit::Kind::kDelete
                             ? "(deleted)"
                             : Apply(edit, is_new ? "" : ReadFile(root() / edit.path));
    }
    return files;
  }

  static Files One(const std::string& key, const std::string& value) { return {{key, value}}; }

 private:
  TempFolder folder_;
};

inline std::string AsUtf16(std::string_view ascii, bool big_endian) {
  std::string bytes = big_endian ? "\xFE\xFF" : "\xFF\xFE";
  for (const char c : ascii) bytes += big_endian ? std::string{'\0', c} : std::string{c, '\0'};
  return bytes;
}

}  // namespace patchsieve
