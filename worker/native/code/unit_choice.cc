#include "worker/native/code/unit_choice.h"

#include <algorithm>

#include "core/text.h"
#include "instrument/lexer.h"
#include "worker/native/code/elf_file.h"

namespace patchsieve {
namespace {

std::set<std::string> CalledNames(const Shard& shard, const Baseline& baseline) {
  constexpr size_t kAround = 100;
  std::map<std::string, std::string> originals;
  std::set<std::string> names;
  for (const ShardPatch& patch : shard.patches) {
    for (const Edit& edit : patch.edits) {
      if (edit.kind != Edit::Kind::kChange) continue;
      const auto [original, is_new] = originals.try_emplace(edit.path);
      if (is_new) original->second = baseline.Original(edit.path);
      const size_t before = std::min(edit.offset, kAround);
      const std::string text = original->second.substr(edit.offset - before, before) + edit.text +
                               original->second.substr(edit.offset + edit.length, kAround);
      const std::vector<Token> tokens = Lex(text);
      for (size_t at = 1; at < tokens.size(); ++at) {
        if (tokens[at] == "(" && tokens[at - 1].kind == Token::Kind::kWord)
          names.emplace(tokens[at - 1].text);
      }
    }
  }
  return names;
}

}  // namespace

std::optional<UnitSymbols> SymbolsFromObjects(const SourceRecord& record, const fs::path& tree) {
  if (record.objects.empty() || record.reads.empty()) return std::nullopt;
  UnitSymbols symbols;
  for (const std::string& path : record.objects) {
    std::optional<ElfFile> object = path.empty() ? std::nullopt : ReadElf(tree / path);
    if (!object || object->Defines("__gnu_lto_slim")) return std::nullopt;
    symbols.strong.merge(object->strong);
    symbols.weak.merge(object->weak);
    symbols.undefined.merge(object->undefined);
    for (const auto& [section, size] : object->data_sections)
      symbols.registers |= !IsOrdinarySection(section);
  }
  return symbols;
}

Sources ReadersOf(const Shard& shard, const Build& build) {
  std::set<std::string_view> edited;
  for (const ShardPatch& patch : shard.patches) {
    for (const Edit& edit : patch.edits) edited.insert(edit.path);
  }
  Sources readers;
  for (const auto& [key, record] : build.sources) {
    if (std::ranges::any_of(record.reads, [&](auto& path) { return edited.contains(path); }))
      readers.insert(key);
  }
  return readers;
}

Sources LikelyCallees(const Shard& shard, const Build& build, const Baseline& baseline) {
  // An analysis costs about as much as the separate runs of this many patches.
  constexpr size_t kPatchesForEach = 50;
  Sources callees;
  const size_t most = shard.patches.size() / kPatchesForEach;
  if (most == 0) return callees;
  const std::set<std::string> names = CalledNames(shard, baseline);
  for (const auto& [key, record] : build.sources) {
    const std::optional<UnitSymbols> symbols = SymbolsFromObjects(record, baseline.tree);
    if (symbols &&
        std::ranges::any_of(names, [&](auto& name) { return HasSymbolFor(symbols->strong, name); }))
      callees.insert(key);
    if (callees.size() == most) break;
  }
  return callees;
}

}  // namespace patchsieve
