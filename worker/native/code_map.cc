#include "worker/native/code_map.h"

#include <algorithm>
#include <mutex>
#include <ranges>

#include "core/archive.h"
#include "core/text.h"
#include "worker/native/elf_file.h"

namespace patchsieve {
namespace {

// Follows links as the cell sees them, where the project is not the user's folder of that name.
fs::path Resolve(const Slot& slot, const fs::path& path, int depth = 0) {
  constexpr int kMostLinks = 40;
  const fs::path root = slot.sandbox().root();
  fs::path resolved = "/";
  for (const fs::path& part : path.relative_path()) {
    if (part == "." || part.empty()) continue;
    resolved = part == ".." ? resolved.parent_path() : resolved / part;
    std::error_code no_link;
    const fs::path target = fs::read_symlink(
        IsWithin(resolved, root) ? slot.PathOf(resolved.lexically_relative(root)) : resolved,
        no_link);
    if (!no_link && depth < kMostLinks)
      resolved = Resolve(slot, resolved.parent_path() / target, depth + 1);
  }
  return resolved;
}

// Lexes each of the project's files once. Safe for several threads.
class TokenCache {
 public:
  struct File {
    std::string text;
    std::vector<Token> tokens, directives;

    std::span<const Token> Within(size_t begin, size_t end) const {
      return {tokens.data() + TokenAt(tokens, begin),
              tokens.data() + TokenAt(tokens, std::max(begin, end))};
    }
  };

  const File& Get(const Slot& slot, const std::string& path) {
    const std::lock_guard lock(mutex_);
    const auto [file, is_new] = files_.try_emplace(path);
    if (!is_new) return file->second;
    file->second.text = slot.Read(path).value_or("");
    file->second.tokens = Lex(file->second.text);
    std::ranges::copy_if(file->second.tokens, std::back_inserter(file->second.directives),
                         [](auto& token) { return token.kind == Token::Kind::kDirective; });
    return file->second;
  }

 private:
  std::mutex mutex_;
  std::map<std::string, File> files_;
};

// The names before a parenthesis and outside all braces, which are those of functions.
void AddFunctionNames(std::span<const Token> tokens, std::set<std::string>& names) {
  int depth = 0;
  for (size_t at = 1; at < tokens.size(); ++at) {
    // Namespaces and classes hold functions too, but their symbols are not these names.
    if (tokens[at] == "{" && (depth > 0 || tokens[at - 1].kind != Token::Kind::kLiteral)) ++depth;
    if (tokens[at] == "}" && depth > 0) --depth;
    if (depth != 0 || tokens[at] != "(" || tokens[at - 1].kind != Token::Kind::kWord) continue;
    const auto end = std::find_if(tokens.begin() + at, tokens.end(),
                                  [](auto& token) { return token == ";" || token == "{"; });
    if (end != tokens.end() && (*end == "{" || end[-1] != ")")) names.emplace(tokens[at - 1].text);
  }
}

class Mapper {
 public:
  Mapper(const Layers& built, Build& build, const Config& config)
      : built_(built), build_(build), config_(config), unknown_(build.redirected) {
    std::ranges::sort(build.compilations);
    build.compilations.erase(std::ranges::unique(build.compilations).begin(),
                             build.compilations.end());
    const size_t count = build.compilations.size();
    map_.units.resize(count);
    effects_.resize(count);
    symbols_.resize(count);
    bodies_.resize(count);
  }

  void ReadUnit(Slot& slot, size_t index) {
    const CompileCommand& command = build_.compilations[index];
    const fs::path root = slot.sandbox().root();
    slot.Enter(built_);
    const std::optional<Preprocessed> own = Preprocess(slot, command, config_);
    if (!own) return;
    std::set<std::string> inside;
    std::set<fs::path> outside;
    for (const fs::path& spelled : own->files) {
      const fs::path file = Resolve(slot, spelled);
      IsWithin(file, root) ? void(inside.insert(file.lexically_relative(root)))
                           : void(outside.insert(file));
    }
    UnitSummary summary = Ask(slot, {command, root}, config_).value_or(Answer{}).summary;
    const CompileCommand effective = EffectiveCommand(slot, command, config_);
    TranslationUnit& unit = map_.units[index];
    unit = {command,
            effective.strictness(),
            effective.optimizes(),
            effective.sanitizes(),
            effective.checks_indentation(),
            effective.checks_macros()};
    if (Contains(own->text, "diagnostic error"))
      unit.strictness = CompileCommand::Strictness::kFull;
    unit.checks_indentation |=
        Contains(own->text, "misleading-indentation") || Contains(own->text, "\"-Wall\"");
    unit.macros = MacroTraits(*own, summary.macros);
    std::set<std::string> unknown = DoubtClang(slot, inside, unit, summary);
    if (summary.has_errors) AddFunctionNames(Lex(own->own_code), unknown);
    effects_[index] = std::move(summary.effects);
    symbols_[index] = std::move(summary.symbols);
    bodies_[index] = std::move(summary.bodies);

    const std::lock_guard lock(mutex_);
    unknown_.merge(unknown);
    build_.tools.merge(outside);
    has_unread_cxx_ |= summary.has_errors && command.language != "c";
    for (const std::string& path : inside) map_.files[path].units.push_back(index);
    for (auto& [path, offsets] : summary.acting) map_.files[path].acting.merge(offsets);
    for (auto& [path, functions] : summary.functions) {
      std::vector<Function>& known = map_.files[path].functions;
      if (known != functions) std::ranges::move(functions, std::back_inserter(known));
    }
  }

  CodeMap Finish() && {
    for (auto& [path, facts] : map_.files) {
      std::ranges::sort(facts.units);
      std::ranges::sort(facts.functions);
      facts.functions.erase(std::ranges::unique(facts.functions).begin(), facts.functions.end());
    }
    const bool has_archives = ReadBinaries();
    std::vector<LinkHazards> hazards = FindLinkHazards(symbols_, has_archives);
    for (size_t n = 0; n < hazards.size(); ++n) map_.units[n].hazards = std::move(hazards[n]);
    MarkTailRecursion();
    // Another definition of any of these may be the one that is linked.
    for (const UnitSymbols& unit : symbols_) {
      std::ranges::copy_if(
          unit.strong, std::inserter(unknown_, unknown_.end()), [&](const std::string& symbol) {
            return build_.edits_objects || (has_unread_cxx_ && symbol.starts_with("_Z"));
          });
    }
    map_.purity = Purity(effects_, unknown_);
    return std::move(map_);
  }

 private:
  // A function is impure where Clang may not have read what the project's compiler does. Returns
  // the functions that only that compiler may have seen.
  std::set<std::string> DoubtClang(const Slot& slot, const std::set<std::string>& files,
                                   TranslationUnit& unit, UnitSummary& summary) {
    std::set<std::string> unseen, doubtful;
    std::map<std::string, std::vector<Span>> groups;
    for (const std::string& path : files) {
      const TokenCache::File& file = tokens_.Get(slot, path);
      for (const Span& group : groups[path] = unit.macros.DoubtfulGroups(file.directives)) {
        const auto holds_group = [&](const Function& function) {
          return function.body_begin < group.begin && group.begin < function.body_end;
        };
        if (std::ranges::none_of(summary.functions[path], holds_group))
          AddFunctionNames(file.Within(group.begin, group.end), unseen);
      }
    }
    for (const SymbolBody& body : summary.bodies) {
      const std::span<const Token> tokens =
          tokens_.Get(slot, body.path).Within(body.begin, body.end);
      const auto holds_body = [&](const Span& group) {
        return group.begin < body.begin && body.begin < group.end;
      };
      if (!files.contains(body.path) || unit.macros.MayBeMisread(tokens) ||
          std::ranges::any_of(groups[body.path], holds_body))
        doubtful.insert(body.symbol);
      unit.asks_optimizer |=
          unit.optimizes && unit.macros.AnyHas(tokens, MacroTraits::kAsksOptimizer);
    }
    for (FunctionEffects& function : summary.effects) {
      if (doubtful.contains(function.symbol)) function.writes |= kAnywhere;
    }
    return unseen;
  }

  // Returns whether there is an archive among them.
  bool ReadBinaries() {
    bool has_archives = false;
    const fs::path& tree = built_.front();
    for (const auto& file :
         fs::recursive_directory_iterator(tree, fs::directory_options::skip_permission_denied)) {
      if (!fs::is_regular_file(file.symlink_status())) continue;
      has_archives |= file.path().extension() == ".a";
      const std::optional<ElfFile> binary = IsElf(file) ? ReadElf(file) : std::nullopt;
      if (!binary) continue;
      map_.binaries.push_back(file.path().lexically_relative(tree));
      for (const char* call : {"signal", "sigaction", "sigset", "bsd_signal", "sysv_signal",
                               "__sysv_signal", "syscall"})
        map_.may_add_handlers |= binary->undefined.contains(call) || binary->Defines(call);
      for (const char* call : {"mmap", "mmap64", "shmat"})
        map_.may_share_memory |= binary->undefined.contains(call) || binary->Defines(call);
      map_.looks_up_symbols |= binary->undefined.contains("dlsym");
      // It may come from assembly, or from a library that is only checked in.
      std::ranges::copy_if(
          binary->strong, std::inserter(unknown_, unknown_.end()), [&](const std::string& symbol) {
            return !symbol.starts_with("_Z") && Purity::IsKnownFromLibc(symbol) &&
                   std::ranges::none_of(symbols_,
                                        [&](auto& unit) { return unit.strong.contains(symbol); });
          });
    }
    std::ranges::copy_if(build_.libraries, std::back_inserter(map_.binaries), IsElf);
    return has_archives;
  }

  void MarkTailRecursion() {
    const std::set<std::string> recursive = FindTailRecursion(symbols_);
    for (const SymbolBody& body : bodies_ | std::views::join) {
      if (!recursive.contains(body.symbol)) continue;
      for (Function& function : map_.files[body.path].functions)
        function.tail_recursive |= function.body_begin == body.begin;
    }
  }

  const Layers& built_;
  Build& build_;
  const Config& config_;
  TokenCache tokens_;
  std::mutex mutex_;
  CodeMap map_;
  std::set<std::string> unknown_;  // See Purity.
  bool has_unread_cxx_ = false;
  std::vector<std::vector<FunctionEffects>> effects_;  // These by unit.
  std::vector<UnitSymbols> symbols_;
  std::vector<std::vector<SymbolBody>> bodies_;
};

}  // namespace

std::optional<Answer> Ask(Slot& slot, const Question& question, const Config& config) {
  Command call{{slot.sandbox().Tool("patchsieve-analyze")},
               question.command.directory,
               question.command.environment};
  call.environment.emplace_back(kHugePagesForMalloc);
  call.input = Pack(question);
  call.seconds = config.build_timeout;
  call.tick_seconds = kToolTickSeconds;
  call.resident_bytes = config.build_memory_mb << 20;
  Exit exit = slot.Run(call);
  if (!exit.ok()) return std::nullopt;
  return Unpack<Answer>(std::move(exit.output));
}

CodeMap MapCode(SlotPool& pool, const Layers& built, Build& build, const Config& config) {
  Mapper mapper(built, build, config);
  pool.ForEach(build.compilations.size(),
               [&](Slot& slot, size_t unit) { mapper.ReadUnit(slot, unit); });
  return std::move(mapper).Finish();
}

}  // namespace patchsieve
