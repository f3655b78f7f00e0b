#include "worker/native/code/unit_facts.h"

#include <algorithm>
#include <ranges>
#include <utility>

#include "core/archive.h"
#include "core/text.h"
#include "instrument/attributes.h"
#include "schema/private_names.h"
#include "worker/native/code/arithmetic.h"
#include "worker/native/code/project_build.h"

namespace patchsieve {
namespace {

class LexedFiles {
 public:
  struct File {
    std::string text;
    std::vector<Token> tokens, directives;

    std::span<const Token> Within(size_t begin, size_t end) const {
      return {tokens.data() + TokenAt(tokens, begin),
              tokens.data() + TokenAt(tokens, std::max(begin, end))};
    }
  };

  explicit LexedFiles(const Slot& slot) : slot_(slot) {}

  const File& Get(const std::string& path) {
    const auto [file, is_new] = files_.try_emplace(path);
    if (!is_new) return file->second;
    file->second.text = slot_.Read(path).value_or("");
    file->second.tokens = Lex(file->second.text);
    std::ranges::copy_if(file->second.tokens, std::back_inserter(file->second.directives),
                         [](auto& token) { return token.kind == Token::Kind::kDirective; });
    return file->second;
  }

 private:
  const Slot& slot_;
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

// A function is impure where Clang may not have read what the project's compiler does. Returns
// the functions that only that compiler may have seen.
std::set<std::string> DoubtClang(const Slot& slot, const std::set<std::string>& files,
                                 TranslationUnit& unit, UnitSummary& summary) {
  LexedFiles lexed(slot);
  std::set<std::string> unseen, doubtful;
  std::map<std::string, std::vector<Span>> groups;
  for (const std::string& path : files) {
    const LexedFiles::File& file = lexed.Get(path);
    for (const Span& group : groups[path] = unit.macros.DoubtfulGroups(file.directives)) {
      const auto holds_group = [&](const Function& function) {
        return function.body_begin < group.begin && group.begin < function.body_end;
      };
      if (std::ranges::none_of(summary.functions[path], holds_group))
        AddFunctionNames(file.Within(group.begin, group.end), unseen);
    }
  }
  for (const SymbolBody& body : summary.bodies) {
    const std::span<const Token> tokens = lexed.Get(body.path).Within(body.begin, body.end);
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

// By GCC's pragma or attribute, as in `optimize("O2")` or `optimize 3`. Other options do nothing
// without a level.
bool SetsOptimizationLevel(std::string_view code) {
  if (!Contains(code, "optimize")) return false;
  const std::vector<Token> tokens = LexIntoDirectives(code);
  for (auto word = tokens.begin(); word != tokens.end(); ++word) {
    if (!word->IsAmong("optimize __optimize__")) continue;
    for (auto next = word + 1;
         next != tokens.end() && next->kind != Token::Kind::kWord && *next != ")"; ++next) {
      if (next->text.find_first_of("O123") != std::string_view::npos) return true;
    }
  }
  return false;
}

// GCC takes old-style definitions in C23 too, and Clang only up to C17. The question is left with
// the dialect of the answer.
std::optional<Answer> Summarize(Slot& slot, Question& question, const Config& config) {
  constexpr long kC17 = 201710;
  std::optional<Answer> answer = Ask(slot, question, config);
  if (!answer || !answer->summary.lacks_declarations || question.command.language != "c" ||
      question.dialect.version <= kC17)
    return answer;
  Question older = question;
  older.dialect.version = kC17;
  std::optional<Answer> second = Ask(slot, older, config);
  if (!second || second->summary.lacks_declarations) return answer;
  question = std::move(older);
  return second;
}

}  // namespace

fs::path Resolve(const Slot& slot, const fs::path& path, int depth) {
  constexpr int kMostLinks = 40;
  fs::path resolved = "/";
  for (const fs::path& part : path.relative_path()) {
    if (part == "." || part.empty()) continue;
    resolved = part == ".." ? resolved.parent_path() : resolved / part;
    std::error_code no_link;
    const fs::path target = fs::read_symlink(slot.PathOfAbsolute(resolved), no_link);
    if (!no_link && depth < kMostLinks)
      resolved = Resolve(slot, resolved.parent_path() / target, depth + 1);
  }
  return resolved;
}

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

UnitFacts ReadUnit(Slot& slot, const CompileCommand& command, const Config& config) {
  const fs::path root = slot.sandbox().root();
  UnitFacts facts;
  const std::optional<Preprocessed> own = Preprocess(slot, command, config);
  if (!own) return facts;
  for (const fs::path& spelled : own->files) {
    const fs::path file = Resolve(slot, spelled);
    const fs::path relative = file.lexically_relative(root);
    if (!IsWithin(file, root)) {
      facts.outside.insert(file);
    } else if (fs::is_regular_file(slot.PathOf(relative))) {
      // Line markers also name the working folder, and whatever a #line says.
      facts.inside.insert(relative);
    }
  }
  const CompileCommand effective = EffectiveCommand(slot, command, config);
  TranslationUnit& unit = facts.unit;
  unit = {command,
          effective.strictness(),
          effective.optimizes(),
          effective.sanitizes(),
          effective.checks_indentation(),
          effective.checks_macros(),
          effective.checks_whole_functions()};
  if (Contains(own->text, "diagnostic error")) unit.strictness = CompileCommand::Strictness::kFull;
  unit.optimizes |= !command.is_clang && SetsOptimizationLevel(own->own_code);
  unit.checks_indentation |=
      Contains(own->text, "misleading-indentation") || Contains(own->text, "\"-Wall\"");
  unit.asks_columns = AsksForColumns(own->own_code);
  Question question{command, own->dialect, root};
  question.optimizes = unit.optimizes;
  if (!command.is_clang && unit.strictness != CompileCommand::Strictness::kLenient)
    question.annotated = AnnotatedNames(own->OwnTokens(command));
  std::optional<Answer> answer = Summarize(slot, question, config);
  unit.dialect = question.dialect;
  facts.is_whole = answer.has_value();
  if (answer) {
    facts.summary = std::move(answer->summary);
    unit.outside_uses = std::move(answer->outside_uses);
  }
  unit.orders_by_use = facts.summary.symbols.orders_by_use;
  unit.lacks_declarations = facts.summary.lacks_declarations;
  const bool may_compute_reals = facts.summary.may_compute_reals || effective.defers_code();
  unit.asks_optimizer =
      effective.uses_profile() ||
      (may_compute_reals && HasLooseArithmetic(slot, command, unit.optimizes, *own, config));
  // GCC may then run any inline function itself.
  if (own->predefined.contains("__cpp_implicit_constexpr")) {
    for (Function& function : facts.summary.functions | std::views::values | std::views::join)
      function.constant |= function.may_be_left_out;
  }
  unit.macros = MacroTraits(*own, std::exchange(facts.summary.macros, {}));
  facts.unseen = DoubtClang(slot, facts.inside, unit, facts.summary);
  if (facts.summary.has_errors) AddFunctionNames(Lex(own->own_code), facts.unseen);
  return facts;
}

bool AsksForColumns(std::string_view code) {
  return Contains(code, "__builtin_COLUMN") ||
         (Contains(code, "source_location") && Contains(code, "column()"));
}

}  // namespace patchsieve
