// The symbols and sections of a program, a shared library or an object.
#pragma once

#include <map>
#include <optional>
#include <set>

#include "core/files.h"

namespace patchsieve {

struct ElfFile {
  enum class Kind : uint8_t { kObject, kProgram, kLibrary };

  Kind kind = Kind::kObject;
  // Global symbols, without their versions.
  std::set<std::string> strong, weak, undefined;
  std::set<std::string> unversioned;  // Undefined dynamic symbols that no library is known to have.
  std::set<std::string> exported;     // Strong functions that other files can call.
  std::set<std::string> zeroed;       // Variables without an initial value, local ones too.
  std::set<std::string> needed;       // Libraries.
  std::map<std::string, uint64_t> data_sections;  // The size of each that is loaded.

  bool Defines(const std::string& symbol) const {
    return strong.contains(symbol) || weak.contains(symbol);
  }
  // A library's file has its name, perhaps with a longer or a shorter version.
  bool Needs(const fs::path& library) const;
};

// Nothing for any other file.
std::optional<ElfFile> ReadElf(const fs::path& path);

// Each program's own code and data lie in such sections, and nobody walks through them.
bool IsOrdinarySection(const std::string& section);

// Whether one of the symbols is the name, or a mangled one with the name as a part.
bool HasSymbolFor(const std::set<std::string>& symbols, const std::string& name);

// As a linker's message spells it.
std::string Demangled(const std::string& symbol);

}  // namespace patchsieve
