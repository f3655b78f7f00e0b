#include "worker/native/objects/kept_object.h"

#include <unistd.h>

#include <algorithm>

#include "core/text.h"
#include "worker/inputs.h"
#include "worker/native/objects/idle_changes.h"

namespace patchsieve {
namespace {

std::string StateOf(const KeptObject::Input& input, const std::string& root) {
  const std::string path = Located(input.spelled, root);
  switch (input.check) {
    case KeptObject::Check::kContent:
      if (fs::is_regular_file(path)) return DigestOfFile(path);
      return fs::is_directory(path) ? kStateOfFolder : "";
    case KeptObject::Check::kStamp:
      return StampOf(path);
    case KeptObject::Check::kAbsence:
      return access(path.c_str(), F_OK) == 0 ? "present" : "";
    case KeptObject::Check::kVariable:
      return StateOfVariable(std::getenv(VariableOf(input).c_str()), root);
    default:
      return "";
  }
}

// Not a response file, a profile or what an assembler reads.
bool IsSource(const KeptObject& kept, const KeptObject::Input& input) {
  const std::string program = fs::path(std::get<0>(kept.processes.at(input.process))).filename();
  const std::string ending = fs::path(input.path).extension();
  return (program.starts_with("cc1") || program.starts_with("clang")) &&
         (ending.starts_with(".h") || ending.starts_with(".c"));
}

bool IsSystemData(const std::string& path) {
  return path == "/etc/ld.so.cache" || path.ends_with("/os-release") ||
         path.starts_with("/usr/lib/locale/") || path.starts_with("/usr/share/locale/") ||
         Contains(path, "/gconv/");
}

// A precompiled header passes its macros on, and hides its uses of them.
bool IsBlindTo(const KeptObject& kept, std::set<std::string> macros, const std::string& root) {
  if (std::ranges::none_of(kept.files,
                           [](auto& file) { return file.second.starts_with("\177ELF"); }))
    return false;
  MacroSearch search(std::move(macros));
  for (const auto& [executable, folder, arguments] : kept.processes) {
    for (const std::string& word : arguments) {
      if (Contains(word, "=")) search.Read(word.substr(word.find('=') + 1));
    }
  }
  for (const KeptObject::Input& input : kept.inputs) {
    const std::string path = Located(input.spelled, root);
    if (Contains(path, ".gch") || path.ends_with(".pch") || path.ends_with(".pcm")) {
      if (input.use != AccessLog::Use::kMissing) return false;
    } else if (input.check <= KeptObject::Check::kStamp && !IsSystemData(path) &&
               fs::is_regular_file(path) && !IsElf(path)) {
      search.Read(ReadFile(path));
    }
  }
  return !search.MayBeUsed();
}

}  // namespace

std::string VariableOf(const KeptObject::Input& input) {
  return input.spelled.substr(AccessLog::kVariablePrefix.size());
}

std::string StateOfVariable(const char* value, const std::string& root) {
  return value == nullptr ? "" : "=" + Portable(value, root);
}

bool IsCurrent(const KeptObject& kept, const std::string& root, const fs::path& texts) {
  std::set<std::string> redefined;
  bool differs = false;
  for (const KeptObject::Input& input : kept.inputs) {
    const std::string state = StateOf(input, root);
    if (state == input.state) continue;
    if (input.check != KeptObject::Check::kContent || !fs::exists(texts / input.state) ||
        !fs::is_regular_file(Located(input.spelled, root)))
      return false;
    const std::string before = ReadFile(texts / input.state);
    auto names = RedefinedMacros(before, ReadFile(Located(input.spelled, root)));
    if (!names || DigestOf(std::string_view(before)) != input.state || !IsSource(kept, input))
      return false;
    redefined.merge(*names);
    differs = true;
  }
  return kept.lookups.StillHold(root) && (!differs || IsBlindTo(kept, std::move(redefined), root));
}

}  // namespace patchsieve
