#include "worker/native/code/external_names.h"

#include <algorithm>
#include <ranges>

#include "core/text.h"

namespace patchsieve {

bool ExternalNames::IsOnlyIn(const std::string& path, const std::string& name) {
  const auto [answer, is_new] = answers_.try_emplace({path, name});
  if (is_new) {
    answer->second = name != "main" && !code_.looks_up_symbols &&
                     code_.files.at(path).units.size() == 1 && !IsWrittenElsewhere(path, name) &&
                     !IsLinkedByName(name);
  }
  return answer->second;
}

// Assembly, a linker's script and a Makefile count too.
bool ExternalNames::IsWrittenElsewhere(const std::string& path, const std::string& name) const {
  const auto has_name = [&](const std::string& other) {
    const fs::path file = project_.baseline.tree / other;
    return other != path && fs::is_regular_file(file) && HasWord(ReadFile(file), name);
  };
  return HasWord(project_.config.build, name) ||
         std::ranges::any_of(code_.files | std::views::keys, has_name) ||
         std::ranges::any_of(project_.baseline.sources, [&](const std::string& other) {
           return !code_.files.contains(other) && has_name(other);
         });
}

// A macro may have put the name together, or a library may call it in place of its own.
bool ExternalNames::IsLinkedByName(const std::string& name) {
  if (!code_.knows_imports || HasSymbolFor(code_.imported, name)) return true;
  if (binaries_.empty()) {
    for (const std::string& path : code_.binaries) {
      if (auto binary = ReadElf(project_.baseline.tree / path))
        binaries_.push_back(std::move(*binary));
    }
  }
  return std::ranges::any_of(binaries_, [&](const ElfFile& binary) {
    const bool is_library = binary.kind == ElfFile::Kind::kLibrary;
    const bool is_static = binary.kind == ElfFile::Kind::kProgram && binary.needed.empty();
    return is_static || binary.undefined.contains(name) ||
           (is_library ? binary.Defines(name) : HasSymbolFor(binary.weak, name)) ||
           HasSymbolFor(binary.exported, name);
  });
}

}  // namespace patchsieve
