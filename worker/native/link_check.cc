#include "worker/native/link_check.h"

#include <algorithm>

#include "core/text.h"
#include "schema/file_patch.h"
#include "worker/native/code/elf_file.h"

namespace patchsieve {
namespace {

using Globs = std::vector<std::string>;

bool HasSameSections(const ElfFile& before, const ElfFile& after, bool sanitizes) {
  std::map<std::string, int64_t> growth;
  for (const auto& [name, size] : after.data_sections) growth[name] += static_cast<int64_t>(size);
  for (const auto& [name, size] : before.data_sections) growth[name] -= static_cast<int64_t>(size);
  // The runtime has one initializer.
  if (after.kind != ElfFile::Kind::kObject && growth[".init_array"] == sizeof(void*))
    growth.erase(".init_array");
  return std::ranges::all_of(growth, [&](auto& each) {
    // A sanitizer gives each file with variables an initializer.
    return each.second == 0 || IsOrdinarySection(each.first) ||
           (sanitizes && Contains(each.first, "_array"));
  });
}

bool IsBloated(const ElfFile& before, const ElfFile& after) {
  constexpr uint64_t kMostBytes = 32 << 20, kMostThreadBytes = 4 << 10;
  const auto size_of = [](const ElfFile& file, const Globs& sections) {
    uint64_t bytes = 0;
    for (const auto& [name, size] : file.data_sections)
      bytes += MatchesAny(sections, name) ? size : 0;
    return bytes;
  };
  const auto grows = [&](const Globs& sections, uint64_t most) {
    return size_of(after, sections) > size_of(before, sections) + most;
  };
  return grows({"*"}, kMostBytes) || grows({".tdata*", ".tbss*"}, kMostThreadBytes);
}

// A template's variable is initialized before main wherever any code names it.
bool HasNewTemplateVariable(const ElfFile& before, const ElfFile& after) {
  return std::ranges::any_of(after.zeroed, [&](const std::string& symbol) {
    const bool is_local_static = symbol.starts_with("_ZZ") || symbol.starts_with("_ZGVZ");
    if (is_local_static || before.zeroed.contains(symbol)) return false;
    const std::string name = Demangled(symbol);
    return Contains(name, "<") && !name.starts_with("std::") && !name.starts_with("testing::");
  });
}

// These run no code of note when they are loaded.
bool NeedsNewLibrary(const ElfFile& before, const ElfFile& after) {
  static const Globs kPassive = {"libc.so*", "libm.so*", "libgcc_s.so*", "libstdc++.so*",
                                 "ld-linux*"};
  return std::ranges::any_of(after.needed, [&](auto& name) {
    return !before.needed.contains(name) && !MatchesAny(kPassive, name);
  });
}

bool OverridesWeakSymbol(const ElfFile& before, const ElfFile& after) {
  return std::ranges::any_of(before.weak, [&](auto& symbol) {
    // Reserved names are those of a static libc.
    return after.strong.contains(symbol) && !before.strong.contains(symbol) &&
           !symbol.starts_with("__");
  });
}

// A template's instance that one patch makes may be what another's link lacks. A program also
// gets weak copies of a library's type information and tables.
bool SuppliesMissingSymbol(const CodeMap& code, const ElfFile& before, const ElfFile& after) {
  return std::ranges::any_of(code.missing, [&](const std::string& symbol) {
    return after.weak.contains(symbol) && !before.Defines(symbol) && !symbol.starts_with("_ZT") &&
           !Demangled(symbol).starts_with("std::");
  });
}

bool LinksOtherDefinition(const CodeMap& code, const ElfFile& before, const ElfFile& after) {
  return after.kind != ElfFile::Kind::kObject &&
         std::ranges::any_of(code.contested, [&](const std::string& symbol) {
           return before.strong.contains(symbol) != after.strong.contains(symbol);
         });
}

// A function from an archive may take the place of a library's, as malloc can.
bool ExportsNewFunction(const ElfFile& before, const ElfFile& after) {
  return std::ranges::any_of(after.exported, [&](const std::string& symbol) {
    return !before.exported.contains(symbol) && !symbol.starts_with("_") &&
           WithoutPrivateNames(symbol) == symbol;
  });
}

std::set<std::string> Unresolved(const NativeProject& project, const ElfFile& before,
                                 const ElfFile& after) {
  std::set<std::string> symbols;
  if (after.kind == ElfFile::Kind::kLibrary)
    std::ranges::set_difference(after.unversioned, before.unversioned,
                                std::inserter(symbols, symbols.end()));
  for (const std::string& binary : project.code.binaries) {
    if (symbols.empty() || !after.Needs(binary)) continue;
    if (const auto library = ReadElf(project.baseline.tree / binary))
      std::erase_if(symbols,
                    [&](const std::string& symbol) { return library->strong.contains(symbol); });
  }
  return symbols;
}

bool IsUnchanged(const fs::directory_entry& file, const fs::path& original) {
  std::error_code missing;
  return fs::last_write_time(original, missing) == file.last_write_time() &&
         fs::file_size(original, missing) == file.file_size();
}

}  // namespace

Products ExamineProducts(const NativeProject& project, const fs::path& layer) {
  Products products;
  const bool sanitizes = std::ranges::any_of(project.code.units, &TranslationUnit::sanitizes);
  for (const auto& file :
       fs::recursive_directory_iterator(layer, fs::directory_options::skip_permission_denied)) {
    const std::string path = file.path().lexically_relative(layer);
    const fs::path original = project.baseline.tree / path;
    if (!fs::is_regular_file(file.symlink_status()) || IsUnchanged(file, original)) continue;
    const std::optional<ElfFile> after = ReadElf(file);
    if (after ? after->kind == ElfFile::Kind::kObject
              : path.ends_with(".a") || path.ends_with(".o")) {
      products.objects.push_back(path);
    } else if (after) {
      products.programs.insert(path);
    }
    const std::optional<ElfFile> before = after ? ReadElf(original) : std::nullopt;
    if (!before) continue;
    for (const char* call : {"pthread_attr_setstacksize", "pthread_attr_setstack", "makecontext",
                             "setrlimit", "setrlimit64"})
      products.sizes_stacks |= after->undefined.contains(call);
    for (const std::string& symbol : Unresolved(project, *before, *after))
      products.unresolved.insert(Demangled(symbol));
    products.are_bloated |= IsBloated(*before, *after);
    products.lack_acting_code |=
        HasNewTemplateVariable(*after, *before) || NeedsNewLibrary(*after, *before);
    products.differ |=
        !products.unresolved.empty() || !HasSameSections(*before, *after, sanitizes) ||
        HasNewTemplateVariable(*before, *after) || NeedsNewLibrary(*before, *after) ||
        OverridesWeakSymbol(*before, *after) || OverridesWeakSymbol(*after, *before) ||
        ExportsNewFunction(*before, *after) ||
        SuppliesMissingSymbol(project.code, *before, *after) ||
        LinksOtherDefinition(project.code, *before, *after);
  }
  return products;
}

}  // namespace patchsieve
