#include "worker/native/isolation.h"

#include <algorithm>
#include <utility>

#include "core/reason.h"
#include "core/text.h"
#include "schema/diagnostics.h"
#include "schema/line_map.h"
#include "worker/native/code/project_build.h"

namespace patchsieve {
namespace {

using Strictness = CompileCommand::Strictness;

// After these, what is still unclear gets builds of its own.
constexpr int kMostRounds = 16;

// Where warnings are errors, a trial goes through all of these.
enum class Stage : uint8_t {
  kSyntax,
  kCode,         // Some warnings come only with code generation, which one error anywhere prevents.
  kEnds,         // A missing return is found before any optimization, which can hide one in a copy.
  kIndentation,  // GCC checks that only in a file without #line.
};

// Some patches of one file, in one of the compilations that read it.
struct Trial {
  WovenFile* file = nullptr;
  size_t unit = 0;
  std::vector<size_t> patches;
  bool controls_only = false;
  bool controls_checked = false;
  Stage stage = Stage::kSyntax;
  std::set<const Function*> tried_in_place;

  bool clean = false;
  Blame blame;
};

// As in `char *getenv(`, where the parenthesis is at `open`: no expression starts with two words.
bool DeclaresFunction(const std::vector<Token>& tokens, int open) {
  const auto is_word = [&](int at) { return tokens[at].kind == Token::Kind::kWord; };
  if (tokens[open] != "(" || !is_word(open - 1)) return false;
  int start = open - 1;
  while (start > 0 && (is_word(start - 1) || tokens[start - 1] == "*")) --start;
  return start > 0 && start < open - 1 && tokens[start - 1].IsAmong("; { }") && is_word(start) &&
         !tokens[start].IsAmong("return else do case sizeof");
}

// Inside a block. Compilers keep such a declaration's type and attributes for the rest of the unit.
// With `keeps_functions`, even a bare declaration lets later code call a function of libc's.
bool MayRedeclareOuterName(const FilePatch& parts, bool keeps_functions) {
  const auto count = [&](std::string_view text) {
    if (!keeps_functions && !Contains(text, "extern") && !Contains(text, "__attribute") &&
        !Contains(text, "[["))
      return 0;
    const std::vector<Token> tokens = Lex(text);
    int found = 0;
    for (int at = 1, depth = 0; at < std::ssize(tokens); ++at) {
      depth += tokens[at - 1] == "{" ? 1 : tokens[at - 1] == "}" ? -1 : 0;
      if (depth > 0 && (tokens[at].IsAmong("extern __attribute__ __attribute") ||
                        (tokens[at - 1] == "[" && tokens[at] == "[") ||
                        (keeps_functions && DeclaresFunction(tokens, at))))
        ++found;
    }
    return found;
  };
  return std::ranges::any_of(parts.helpers, [&](auto& helper) { return count(helper.text) > 0; }) ||
         std::ranges::any_of(parts.changes, [&](const FunctionChange& change) {
           return count(change.body) > count(parts.file->BodyOf(*change.function));
         });
}

// The functions whose copies show a missing return only by a call in the generated code, which the
// project's flags may leave out.
std::set<const Function*> HiddenEnds(const WovenFile& file, const std::vector<size_t>& patches) {
  std::set<const Function*> functions;
  for (const size_t patch : patches) {
    if (!file.patches.contains(patch)) continue;
    for (const FunctionChange& change : file.patches.at(patch).parts.changes) {
      const Function& function = *change.function;
      if (function.returns_value && (file.optimized || function.may_be_left_out) &&
          IsCopiedInPlace(*file.source, function, file.probe))
        functions.insert(&function);
    }
  }
  return functions;
}

std::vector<std::string> FlagsFor(const Trial& trial, const CompileCommand& command) {
  if (trial.stage != Stage::kCode && trial.stage != Stage::kEnds) return {"-fsyntax-only"};
  std::vector<std::string> flags = {"-S", "-g0", "-fno-lto", "-o", "/dev/null"};
  if (trial.stage == Stage::kCode) return flags;
  flags.insert(flags.end(), {"-O0", "-Wno-error", "-Wattribute-warning"});
  if (std::ranges::any_of(HiddenEnds(*trial.file, trial.patches), &Function::may_be_left_out))
    flags.emplace_back(command.is_clang ? "-femit-all-decls" : "-fkeep-inline-functions");
  return flags;
}

class Isolator {
 public:
  Isolator(const NativeProject& project, Candidates& candidates, bool until_clean)
      : project_(project), candidates_(candidates), until_clean_(until_clean) {}

  void Run() {
    for (auto& [path, file] : candidates_.files()) {
      if (until_clean_) file.probe.abridged = false;
      const bool keeps_functions = !file.is_cxx && project_.code.HasClang(file.units);
      // No patch may profit from what another includes.
      std::map<std::string, std::vector<Unit>> by_includes;
      for (Unit& unit : file.Units()) {
        if (MayRedeclareOuterName(*unit.parts, keeps_functions)) {
          Plan(file, {unit});
        } else {
          by_includes[file.patches.at(unit.patch).includes].push_back(std::move(unit));
        }
      }
      for (auto& [includes, units] : by_includes) Plan(file, std::move(units));
    }
    for (int round = 0; round < kMostRounds && !next_.empty(); ++round) {
      std::vector<Trial> trials = std::exchange(next_, {});
      for (Trial& trial : trials) {
        std::erase_if(trial.patches,
                      [&](size_t patch) { return !trial.file->patches.contains(patch); });
      }
      std::erase_if(trials, [](const Trial& trial) { return trial.patches.empty(); });
      project_.pool.ForEach(trials.size(), [&](Slot& slot, size_t n) { Compile(slot, trials[n]); });
      for (Trial& trial : trials) {
        if (trial.stage == Stage::kIndentation) {
          ReadIndentation(trial);
        } else if (trial.stage == Stage::kEnds) {
          ReadEnds(trial);
        } else {
          trial.controls_only ? ReadControls(trial) : Read(trial);
        }
      }
    }
    for (const Trial& trial : next_) FallBack(trial.patches);
  }

 private:
  void Plan(WovenFile& file, std::vector<Unit> units) {
    // The schema's build shows a helper's errors in the other compilations.
    const bool one_serves = !until_clean_ && file.strictness == Strictness::kLenient &&
                            std::ranges::all_of(units, [](const Unit& unit) {
                              return unit.parts->changes.empty() && unit.parts->comments.empty() &&
                                     std::ranges::none_of(unit.parts->helpers, &Helper::is_include);
                            });
    const size_t count = one_serves ? 1 : file.units.size();
    for (const std::vector<Unit>& part :
         SplitUnits(std::move(units), std::max<size_t>(1, project_.share / count))) {
      std::vector<size_t> patches;
      patches.reserve(part.size());
      for (const Unit& unit : part) patches.push_back(unit.patch);
      for (size_t n = 0; n < count; ++n) next_.push_back({&file, file.units[n], patches});
    }
  }

  void Compile(Slot& slot, Trial& trial) const {
    const WovenFile& file = *trial.file;
    std::vector<Unit> units;
    for (const size_t patch : trial.patches) {
      const Part& part = file.patches.at(patch);
      units.push_back({patch, &part.parts, part.private_names});
    }
    ProbeOptions options = file.probe;
    options.controls_only = trial.controls_only;
    slot.EnterToRewrite(project_.unpatched(), file.source->path());
    if (!trial.controls_only) candidates_.ShowOtherHelpers(slot, file, units);
    const std::string probe = MakeProbe(*file.source, units, options).text;
    std::optional<LineMap> unmarked;
    if (trial.stage == Stage::kIndentation) unmarked.emplace(probe, file.source->path());
    slot.Write(file.source->path(), unmarked ? unmarked->text() : probe);

    const CompileCommand& command = project_.code.units[trial.unit].command;
    std::vector<std::string> flags = FlagsFor(trial, command);
    if (file.strictness == Strictness::kLenient) {
      // With -w, g++ would also accept some errors, such as a narrowing conversion.
      if (command.is_clang || command.language == "c") flags.emplace_back("-w");
      if (options.abridged)
        flags.insert(flags.end(), {"-Wno-unused-variable", "-Wno-unused-parameter"});
    }
    const Exit exit = RunCompiler(slot, command, flags, project_.config);
    candidates_.outcomes().reporter().Count({.builds = 1});
    trial.clean = exit.ok();
    trial.blame = ReadDiagnostics(unmarked ? unmarked->Translate(exit.errors) : exit.errors,
                                  file.source->path());
  }

  void FallBack(const std::vector<size_t>& patches) {
    for (const size_t patch : patches) candidates_.FallBack(patch, reason::kProbeUnclear);
  }

  void Read(Trial& trial) {
    const Blame& blame = trial.blame;
    const bool blames_some =
        !blame.errors.empty() || !blame.suspects.empty() || !blame.run_off_the_end.empty();
    if (!trial.clean && (blame.derailed || !blame.controls.empty() || !blames_some))
      return Doubt(trial);

    for (const auto& [patch, name] : blame.reported_once) MakePrivate(trial, patch, name);
    const std::optional<Stage> next = NextStage(trial);
    // An optimizer sees a copy without its callers, and with the unpatched functions inlined.
    const bool by_optimizer = trial.stage == Stage::kCode && trial.file->optimized;
    for (const auto& [patch, message] : blame.errors) {
      const bool is_foreign = by_optimizer || blame.in_foreign_instances.contains(patch);
      candidates_.Reject({patch, trial.unit, message, is_foreign ? reason::kProbeUnclear : nullptr,
                          blame.in_instances.contains(patch)});
    }
    FallBack({blame.suspects.begin(), blame.suspects.end()});
    for (const size_t patch : blame.run_off_the_end)
      candidates_.FallBack(patch, reason::kWarningElsewhere);
    for (const std::string& name : blame.misdeclared) FallBack(NewUsers(trial, name, nullptr));
    GoOn(trial, next);
  }

  std::optional<Stage> NextStage(const Trial& trial) const {
    const WovenFile& file = *trial.file;
    if (!file.probe.strict)
      return !trial.clean && MayHideErrors(trial) ? std::optional(Stage::kSyntax) : std::nullopt;
    if (!trial.clean || trial.stage == Stage::kSyntax) return Stage::kCode;
    return HiddenEnds(file, trial.patches).empty() ? StageAfterEnds(trial) : Stage::kEnds;
  }

  std::optional<Stage> StageAfterEnds(const Trial& trial) const {
    const TranslationUnit& unit = project_.code.units[trial.unit];
    return unit.checks_indentation && !unit.command.is_clang ? std::optional(Stage::kIndentation)
                                                             : std::nullopt;
  }

  // These flags are not the project's, so they reject no patch.
  void ReadEnds(Trial& trial) {
    for (const size_t patch : trial.patches) {
      if (trial.blame.run_off_the_end.contains(patch) ||
          (!trial.clean && !HiddenEnds(*trial.file, {patch}).empty()))
        candidates_.FallBack(patch, reason::kWarningElsewhere);
    }
    GoOn(trial, StageAfterEnds(trial));
  }

  void GoOn(Trial& trial, std::optional<Stage> next) {
    if (!next) return;
    trial.stage = *next;
    next_.push_back(std::move(trial));
  }

  void ReadIndentation(const Trial& trial) {
    if (trial.clean) return;
    const Blame& blame = trial.blame;
    const bool is_unclear = blame.errors.empty() || blame.unowned || !blame.controls.empty();
    // The file's own directives turn the warning off in the real build too, from some line on.
    const bool has_own = std::ranges::any_of(trial.file->source->tokens(), [](const Token& token) {
      return DirectiveName(token) == "line";
    });
    for (const size_t patch : trial.patches) {
      const auto error = blame.errors.find(patch);
      const bool is_blamed = error != blame.errors.end();
      if (is_blamed && !is_unclear && !has_own &&
          Contains(error->second, "misleading-indentation")) {
        candidates_.Reject({patch, trial.unit, error->second});
      } else if (is_blamed || is_unclear || blame.suspects.contains(patch)) {
        FallBack({patch});
      }
    }
  }

  bool MayHideErrors(const Trial& trial) const {
    const WovenFile& file = *trial.file;
    // An instance or an undeclared function gets its error once. The schema's build would show the
    // next, but not where its quiet flags turn that off.
    if (until_clean_ || trial.blame.unowned || trial.blame.cut_short || trial.blame.has_flag ||
        file.strictness != Strictness::kLenient)
      return true;
    // A function's copies in place share one error for a missing label, which a schema may have.
    if (std::ranges::any_of(trial.blame.errors,
                            [](const auto& error) { return HasWord(error.second, "label"); }))
      return true;
    for (const auto& [patch, part] : file.patches) {
      for (const FunctionChange& change : part.parts.changes) {
        const Function& function = *change.function;
        if (function.templated ||
            (!function.is_cxx && IsCopiedInPlace(*file.source, function, file.probe)))
          return true;
      }
    }
    return false;
  }

  // The trial's patches that bring this name into a function: `within`, or any.
  static std::vector<size_t> NewUsers(const Trial& trial, const std::string& name,
                                      const Function* within) {
    std::vector<size_t> users;
    std::map<const Function*, bool> has_name;
    for (const size_t patch : trial.patches) {
      if (!trial.file->patches.contains(patch)) continue;
      for (const FunctionChange& change : trial.file->patches[patch].parts.changes) {
        if (within != nullptr && within != change.function) continue;
        const auto [original, is_new] = has_name.try_emplace(change.function);
        if (is_new) original->second = Mentions(trial.file->source->BodyOf(*change.function), name);
        if (!original->second && Mentions(change.body, name)) users.push_back(patch);
      }
    }
    return users;
  }

  // The name is undeclared in that function, so under any other spelling it means the same.
  void MakePrivate(const Trial& trial, size_t reported, const std::string& name) {
    const auto part = trial.file->patches.find(reported);
    if (part == trial.file->patches.end() || part->second.parts.changes.size() != 1 ||
        !part->second.parts.names.empty() || trial.file->units.size() != 1) {
      return;
    }
    const Function* function = part->second.parts.changes[0].function;
    if (!privatized_.emplace(function, name, trial.patches.front()).second) return;
    for (const size_t patch : NewUsers(trial, name, function)) {
      Part& user = trial.file->patches[patch];
      if (user.parts.changes.size() == 1) user.private_names.try_emplace(name);
    }
  }

  // Nothing that this compilation said can be trusted: the copying itself failed, or a patch
  // threw the parser off.
  void Doubt(Trial& trial) {
    if (!trial.controls_checked) {
      trial.file->probe.hollow = trial.file->probe.abridged = false;
      trial.controls_only = true;
      next_.push_back(std::move(trial));
    } else if (trial.patches.size() == 1) {
      FallBack(trial.patches);
    } else {
      Trial half = trial;
      half.patches.erase(half.patches.begin(),
                         half.patches.begin() + static_cast<ptrdiff_t>(trial.patches.size() / 2));
      trial.patches.resize(trial.patches.size() / 2);
      next_.push_back(std::move(trial));
      next_.push_back(std::move(half));
    }
  }

  void ReadControls(Trial& trial) {
    WovenFile& file = *trial.file;
    trial.controls_checked = true;
    trial.controls_only = !trial.clean;
    if (!trial.clean && trial.blame.controls.empty()) return FallBack(trial.patches);
    for (const size_t index : trial.blame.controls) {
      const Function* function = &file.source->functions().at(index);
      if (trial.tried_in_place.insert(function).second) {
        file.probe.in_place.insert(function);
        continue;
      }
      for (const Unit& unit : file.Units()) {
        if (std::ranges::count(unit.parts->changes, function, &FunctionChange::function) > 0)
          FallBack({unit.patch});
      }
    }
    next_.push_back(std::move(trial));
  }

  const NativeProject& project_;
  Candidates& candidates_;
  bool until_clean_;
  std::vector<Trial> next_;
  std::set<std::tuple<const Function*, std::string, size_t>> privatized_;
};

}  // namespace

void Isolate(const NativeProject& project, Candidates& candidates, bool until_clean) {
  Isolator(project, candidates, until_clean).Run();
}

}  // namespace patchsieve
