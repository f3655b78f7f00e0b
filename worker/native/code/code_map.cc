#include "worker/native/code/code_map.h"

#include <algorithm>
#include <mutex>
#include <ranges>

#include "worker/native/code/elf_file.h"
#include "worker/native/code/library_ties.h"
#include "worker/native/code/unit_cache.h"

namespace patchsieve {
namespace {

// The linker exports what takes a library's place. With -rdynamic it exports everything, which
// matters only to a program that loads or looks up code.
bool OffersFunctions(const ElfFile& binary) {
  return binary.kind == ElfFile::Kind::kProgram &&
         (!binary.exported.contains("_start") || binary.undefined.contains("dlopen") ||
          binary.undefined.contains("dlsym"));
}

class Mapper {
 public:
  Mapper(fs::path tree, Build& build)
      : tree_(std::move(tree)), build_(build), unknown_(build.redirected) {
    std::ranges::sort(build.compilations);
    build.compilations.erase(std::ranges::unique(build.compilations).begin(),
                             build.compilations.end());
    const size_t count = build.compilations.size();
    map_.units.resize(count);
    effects_.resize(count);
    symbols_.resize(count);
    bodies_.resize(count);
  }

  // Safe for several threads.
  void Add(size_t index, UnitFacts facts) {
    if (facts.unit.command.source.empty()) return;
    UnitSummary& summary = facts.summary;
    map_.units[index] = std::move(facts.unit);
    effects_[index] = std::move(summary.effects);
    symbols_[index] = std::move(summary.symbols);
    bodies_[index] = std::move(summary.bodies);

    const std::lock_guard lock(mutex_);
    unknown_.merge(facts.unseen);
    build_.tools.merge(facts.outside);
    map_.knows_imports &= !summary.has_errors;
    has_unread_cxx_ |= summary.has_errors && map_.units[index].command.language != "c";
    for (const std::string& path : facts.inside) map_.files[path].units.push_back(index);
    for (auto& [path, offsets] : summary.acting) map_.files[path].acting.merge(offsets);
    for (auto& [path, offsets] : summary.linked) map_.files[path].linked.merge(offsets);
    for (auto& [path, functions] : summary.functions) {
      std::vector<Function>& known = map_.files[path].functions;
      if (known != functions) std::ranges::move(functions, std::back_inserter(known));
    }
  }

  // False where its objects do not tell enough. Safe for several threads.
  bool AddUnread(size_t index, const std::string& key) {
    const SourceRecord& record = build_.sources.at(key);
    std::optional<UnitSymbols> symbols = SymbolsFromObjects(record, tree_);
    if (!symbols) return false;
    const CompileCommand& command = build_.compilations[index];
    map_.units[index] = {.command = command, .sanitizes = command.sanitizes()};
    const std::lock_guard lock(mutex_);
    map_.unread.insert(key);
    for (const std::string& path : record.reads) map_.files[path].units.push_back(index);
    unknown_.insert(symbols->strong.begin(), symbols->strong.end());
    // An inline function is the same in each unit.
    std::ranges::copy_if(symbols->weak, std::inserter(unknown_, unknown_.end()),
                         [](auto& symbol) { return !symbol.starts_with("_Z"); });
    symbols_[index] = std::move(*symbols);
    return true;
  }

  CodeMap Finish() && {
    for (auto& [path, facts] : map_.files) {
      std::ranges::sort(facts.units);
      std::ranges::sort(facts.functions);
      facts.functions.erase(std::ranges::unique(facts.functions).begin(), facts.functions.end());
    }
    Links links = ReadBinaries();
    const std::vector<bool> holders = FindHoldersOfActingCode(symbols_, links);
    for (size_t n = 0; n < holders.size(); ++n) map_.units[n].may_hold_acting_code = holders[n];
    if (links.has_archives) map_.contested.merge(links.sought);
    // The linker then gives equal functions one address, and a woven one equals no other.
    if (build_.merges_functions) {
      for (TranslationUnit& unit : map_.units) unit.asks_optimizer = true;
    }
    MarkTailRecursion();
    FindImports();
    FindMissingInstances();
    for (const UnitSymbols& unit : symbols_) {
      // Another definition of any of these may be the one that is linked.
      std::ranges::copy_if(
          unit.strong, std::inserter(unknown_, unknown_.end()), [&](const std::string& symbol) {
            return build_.edits_objects || (has_unread_cxx_ && symbol.starts_with("_Z"));
          });
    }
    map_.purity = Purity(effects_, unknown_);
    return std::move(map_);
  }

 private:
  Links ReadBinaries() {
    Links links;
    LibraryTieFinder tie_finder;
    for (const auto& file :
         fs::recursive_directory_iterator(tree_, fs::directory_options::skip_permission_denied)) {
      if (!fs::is_regular_file(file.symlink_status())) continue;
      links.has_archives |= file.path().extension() == ".a";
      const std::optional<ElfFile> binary = IsElf(file) ? ReadElf(file) : std::nullopt;
      if (!binary) continue;
      map_.binaries.push_back(file.path().lexically_relative(tree_));
      tie_finder.Add(map_.binaries.back(), *binary);
      for (const char* call : {"signal", "sigaction", "sigset", "bsd_signal", "sysv_signal",
                               "__sysv_signal", "syscall"})
        map_.may_add_handlers |= binary->undefined.contains(call) || binary->Defines(call);
      for (const char* call : {"mmap", "mmap64", "shmat"})
        map_.may_share_memory |= binary->undefined.contains(call) || binary->Defines(call);
      for (const char* call : {"dlsym", "dladdr", "backtrace_symbols", "backtrace_symbols_fd"})
        map_.looks_up_symbols |= binary->undefined.contains(call);
      if (OffersFunctions(*binary))
        links.sought.insert(binary->exported.begin(), binary->exported.end());
      // It may come from assembly, or from a library that is only checked in.
      std::ranges::copy_if(
          binary->strong, std::inserter(unknown_, unknown_.end()), [&](const std::string& symbol) {
            return !symbol.starts_with("_Z") && Purity::IsKnownFromLibc(symbol) &&
                   std::ranges::none_of(symbols_,
                                        [&](auto& unit) { return unit.strong.contains(symbol); });
          });
    }
    std::ranges::copy_if(build_.libraries, std::back_inserter(map_.binaries), IsElf);
    links.ties = tie_finder.Ties();
    return links;
  }

  // A unit's weak or tentative definition may give way to another's.
  void FindImports() {
    map_.imported = build_.linker_words;
    std::set<std::string_view> defined;
    for (const UnitSymbols& unit : symbols_) {
      map_.imported.insert(unit.undefined.begin(), unit.undefined.end());
      for (const std::string& symbol : unit.strong) {
        if (!defined.insert(symbol).second) map_.imported.insert(symbol);
      }
    }
    for (const UnitSymbols& unit : symbols_) {
      for (const std::string& symbol : unit.weak) {
        if (!defined.contains(symbol)) continue;
        map_.imported.insert(symbol);
        map_.contested.insert(symbol);
      }
    }
  }

  void FindMissingInstances() {
    for (const UnitSymbols& unit : symbols_) {
      std::ranges::copy_if(unit.undefined, std::inserter(map_.missing, map_.missing.end()),
                           [](auto& symbol) { return symbol.starts_with("_Z"); });
    }
    for (const UnitSymbols& unit : symbols_) {
      for (const auto* defined : {&unit.strong, &unit.weak, &unit.on_demand}) {
        for (const std::string& symbol : *defined) map_.missing.erase(symbol);
      }
    }
  }

  void MarkTailRecursion() {
    const std::set<std::string> recursive = FindTailRecursion(symbols_);
    for (const std::vector<SymbolBody>& bodies : bodies_) {
      for (const SymbolBody& body : bodies) {
        if (!recursive.contains(body.symbol)) continue;
        for (Function& function : map_.files[body.path].functions)
          function.tail_recursive |= function.body_begin == body.begin;
      }
    }
  }

  fs::path tree_;
  Build& build_;
  std::mutex mutex_;
  CodeMap map_;
  std::set<std::string> unknown_;  // See Purity.
  bool has_unread_cxx_ = false;
  std::vector<std::vector<FunctionEffects>> effects_;  // These by unit.
  std::vector<UnitSymbols> symbols_;
  std::vector<std::vector<SymbolBody>> bodies_;
};

}  // namespace

const FileFacts* CodeMap::CompiledFile(const Edit& edit) const {
  const auto facts = files.find(edit.path);
  const bool is_compiled =
      edit.kind == Edit::Kind::kChange && facts != files.end() && !facts->second.units.empty();
  return is_compiled ? &facts->second : nullptr;
}

bool CodeMap::IsCxx(const FileFacts& file) const {
  return !AnyOf(file.units,
                [](const TranslationUnit& unit) { return unit.command.language == "c"; });
}

CodeMap MapCode(const BaselineSite& site, Build& build, const Sources& unwanted) {
  Mapper mapper(site.tree(), build);
  UnitCache cache(site, UnitCache::Tree::kFinished);
  site.pool.ForEach(build.compilations.size(), [&](Slot& slot, size_t unit) {
    const CompileCommand& command = build.compilations[unit];
    const std::string key = SourceKey(command.directory, command.source);
    if (unwanted.contains(key) && mapper.AddUnread(unit, key)) return;
    slot.Enter({site.tree()});
    // A configure script leaves hundreds of these.
    if (!slot.Read(fs::path(command.directory) / command.source)) return;
    mapper.Add(unit, cache.Get(slot, command));
  });
  return std::move(mapper).Finish();
}

}  // namespace patchsieve
