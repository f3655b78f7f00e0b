#include "worker/native/code/elf_file.h"

#include <cxxabi.h>
#include <fcntl.h>
#include <gelf.h>

#include <algorithm>
#include <memory>
#include <vector>

#include "core/text.h"

namespace patchsieve {
namespace {

class Reader {
 public:
  explicit Reader(Elf* elf) : elf_(elf) {}

  ElfFile Read(const GElf_Ehdr& header) && {
    file_.kind = header.e_type == ET_REL   ? ElfFile::Kind::kObject
                 : header.e_type == ET_DYN ? ElfFile::Kind::kLibrary
                                           : ElfFile::Kind::kProgram;
    size_t names = 0;
    elf_getshdrstrndx(elf_, &names);
    std::vector<std::pair<Elf_Scn*, GElf_Shdr>> tables;
    for (Elf_Scn* section = nullptr; (section = elf_nextscn(elf_, section)) != nullptr;) {
      GElf_Shdr about{};
      if (gelf_getshdr(section, &about) == nullptr) continue;
      const std::string name = StringAt(names, about.sh_name);
      if ((about.sh_flags & (SHF_ALLOC | SHF_EXECINSTR)) == SHF_ALLOC)
        file_.data_sections[name] += about.sh_size;
      if (name == ".interp") file_.kind = ElfFile::Kind::kProgram;
      if (about.sh_type == SHT_NOBITS) zeroed_sections_.insert(elf_ndxscn(section));
      if (about.sh_type == SHT_GNU_versym) versions_ = elf_getdata(section, nullptr);
      if (about.sh_type == SHT_DYNAMIC) ReadNeeded(section, about);
      if (about.sh_type == SHT_SYMTAB || about.sh_type == SHT_DYNSYM)
        tables.emplace_back(section, about);
    }
    for (const auto& [section, about] : tables) ReadSymbols(section, about);
    return std::move(file_);
  }

 private:
  const char* StringAt(size_t section, size_t offset) const {
    const char* text = elf_strptr(elf_, section, offset);
    return text == nullptr ? "" : text;
  }

  void ReadNeeded(Elf_Scn* section, const GElf_Shdr& about) {
    Elf_Data* data = elf_getdata(section, nullptr);
    GElf_Dyn entry{};
    for (int n = 0; gelf_getdyn(data, n, &entry) != nullptr; ++n) {
      if (entry.d_tag == DT_NEEDED) file_.needed.insert(StringAt(about.sh_link, entry.d_un.d_val));
    }
  }

  void ReadSymbols(Elf_Scn* section, const GElf_Shdr& about) {
    Elf_Data* data = elf_getdata(section, nullptr);
    GElf_Sym symbol{};
    for (int n = 1; gelf_getsym(data, n, &symbol) != nullptr; ++n) {
      const std::string_view spelled = StringAt(about.sh_link, symbol.st_name);
      const std::string name(spelled.substr(0, spelled.find('@')));
      const int binding = GELF_ST_BIND(symbol.st_info);
      if (zeroed_sections_.contains(symbol.st_shndx)) file_.zeroed.insert(name);
      if (binding == STB_LOCAL) continue;
      (binding == STB_WEAK            ? file_.weak
       : symbol.st_shndx == SHN_UNDEF ? file_.undefined
                                      : file_.strong)
          .insert(name);
      if (about.sh_type == SHT_DYNSYM && binding == STB_GLOBAL && symbol.st_shndx != SHN_UNDEF &&
          GELF_ST_TYPE(symbol.st_info) == STT_FUNC)
        file_.exported.insert(name);
      GElf_Versym version = VER_NDX_GLOBAL;
      if (about.sh_type != SHT_DYNSYM || symbol.st_shndx != SHN_UNDEF || binding == STB_WEAK)
        continue;
      if (versions_ != nullptr) gelf_getversym(versions_, n, &version);
      if (version <= VER_NDX_GLOBAL) file_.unversioned.insert(name);
    }
  }

  Elf* elf_;
  Elf_Data* versions_ = nullptr;
  std::set<size_t> zeroed_sections_;
  ElfFile file_;
};

}  // namespace

bool ElfFile::Needs(const fs::path& library) const {
  const std::string name = library.filename();
  return std::ranges::any_of(needed, [&](const std::string& each) {
    return name.starts_with(each) || each.starts_with(name + ".");
  });
}

std::optional<ElfFile> ReadElf(const fs::path& path) {
  static const bool kIsReady = elf_version(EV_CURRENT) != EV_NONE;
  const Fd fd(open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK));
  const std::unique_ptr<Elf, decltype(&elf_end)> elf(
      fd && kIsReady ? elf_begin(fd.get(), ELF_C_READ, nullptr) : nullptr, elf_end);
  GElf_Ehdr header{};
  if (!elf || gelf_getehdr(elf.get(), &header) == nullptr) return std::nullopt;
  return Reader(elf.get()).Read(header);
}

bool IsOrdinarySection(const std::string& section) {
  static const std::vector<std::string> kOrdinary = {".rodata*",
                                                     ".data*",
                                                     ".bss*",
                                                     ".t[db]*",
                                                     ".[ls][dbr][aso][tsd]*",
                                                     ".eh_frame*",
                                                     ".gcc_except_table*",
                                                     ".sframe",
                                                     ".rel*",
                                                     ".dyn*",
                                                     ".got*",
                                                     ".gnu*",
                                                     ".note*",
                                                     ".interp",
                                                     ".hash",
                                                     ".tm_clone_table",
                                                     "*asan_globals",
                                                     "__llvm_*",
                                                     "__sancov_*",
                                                     "__patchable_function_entries",
                                                     "__mcount_loc",
                                                     "__libc_*"};
  return MatchesAny(kOrdinary, section);
}

bool HasSymbolFor(const std::set<std::string>& symbols, const std::string& name) {
  const std::string part = std::to_string(name.size()) + name;
  return symbols.contains(name) ||
         std::any_of(symbols.lower_bound("_Z"), symbols.lower_bound("_["),
                     [&](auto& symbol) { return Contains(symbol, part); });
}

std::string Demangled(const std::string& symbol) {
  const std::unique_ptr<char, decltype(&free)> name(
      symbol.starts_with("_Z") ? abi::__cxa_demangle(symbol.c_str(), nullptr, nullptr, nullptr)
                               : nullptr,
      free);
  return name ? name.get() : symbol;
}

}  // namespace patchsieve
