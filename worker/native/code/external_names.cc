#include "worker/native/code/external_names.h"

#include <algorithm>
#include <array>
#include <ranges>

#include "core/text.h"

namespace patchsieve {
namespace {

using Names = std::set<std::string>;

// What a program from outside the project, such as an interpreter, may be told to look up.
std::string TextOfTests(const Baseline& baseline, const CodeMap& code, const Shard& shard) {
  std::string text;
  for (const TestCase& test : baseline.tests) text += test.CommandLine() + "\n";
  const auto is_script = [&](const std::string& path) {
    const fs::path file = baseline.tree / path;
    return baseline.tested.contains(path) && !code.files.contains(path) &&
           fs::is_regular_file(file) && !IsElf(file);
  };
  for (const std::string& path : baseline.tested) {
    if (is_script(path)) text += ReadFile(baseline.tree / path) + "\n";
  }
  for (const ShardPatch& patch : shard.patches) {
    for (const Edit& edit : patch.edits) {
      if (edit.kind == Edit::Kind::kChange && is_script(edit.path))
        text += Apply(edit, baseline.Original(edit.path)) + "\n";
    }
  }
  return text;
}

bool HasNamed(const ElfFile& binary, bool is_own, const std::string& name) {
  return std::ranges::any_of(
      std::array{&binary.strong, &binary.weak, &binary.undefined}, [&](const Names* symbols) {
        return is_own ? HasSymbolFor(*symbols, name) : symbols->contains(name);
      });
}

// A library's file has its name, perhaps with a longer or a shorter version.
std::string StemOf(const fs::path& library) {
  const std::string name = library.filename();
  return name.substr(0, name.find(".so"));
}

}  // namespace

Names NamesInUse(const PreparedProject& project, const CodeMap& code, const Shard& shard,
                 Names names) {
  if (names.empty() || code.looks_up_symbols) return names;
  const Baseline& baseline = project.baseline;
  Names used, libraries, needed;
  for (const std::string& path : code.binaries) {
    const std::optional<ElfFile> binary = ReadElf(baseline.tree / path);
    if (!binary) continue;
    const bool is_own = fs::path(path).is_relative();
    std::ranges::copy_if(names, std::inserter(used, used.end()),
                         [&](auto& name) { return HasNamed(*binary, is_own, name); });
    if (is_own && binary->kind == ElfFile::Kind::kLibrary) libraries.insert(StemOf(path));
    for (const std::string& library : binary->needed) needed.insert(StemOf(library));
  }
  bool loads_library = !baseline.has_access_log && !libraries.empty();
  for (const std::string& path : baseline.tested) {
    if (!libraries.contains(StemOf(path)) || !IsElf(baseline.tree / path)) continue;
    // Nothing links to a plug-in, so all its use is by name.
    if (!needed.contains(StemOf(path))) return names;
    loads_library = true;
  }
  const std::string text = loads_library ? TextOfTests(baseline, code, shard) : "";
  std::erase_if(names, [&](const std::string& name) {
    return !used.contains(name) && !code.imported.contains(name) && !HasWord(text, name);
  });
  return names;
}

Names GlobalNames(const Baseline& baseline, const CodeMap& code, const Names& names,
                  Binaries among) {
  Names global;
  // The libraries come last, and mostly have the names.
  for (const fs::path path : code.binaries | std::views::reverse) {
    if (global.size() == names.size()) break;
    if (among == Binaries::kOwn && path.is_absolute()) continue;
    if (const std::optional<ElfFile> binary = ReadElf(baseline.tree / path)) {
      std::ranges::copy_if(names, std::inserter(global, global.end()),
                           [&](auto& name) { return binary->Defines(name); });
    }
  }
  return global;
}

Names NamesInReports(const Baseline& baseline, const CodeMap& code, const Shard& shard,
                     Names names) {
  if (names.empty() ||
      (std::ranges::none_of(code.units, &TranslationUnit::sanitizes) && !baseline.UsesValgrind()))
    return {};
  const std::string text = TextOfTests(baseline, code, shard);
  std::erase_if(names, [&](const std::string& name) { return !HasWord(text, name); });
  return names;
}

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
