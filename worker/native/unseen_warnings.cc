#include "worker/native/unseen_warnings.h"

#include <algorithm>

#include "worker/native/own_compilation.h"

namespace patchsieve {
namespace {

// As in `if (done);`.
bool HasEmptyBody(std::string_view text) {
  const std::vector<Token> tokens = Lex(text);
  std::vector<bool> is_do;  // For each open brace.
  bool ends_do = false;
  for (size_t at = 1; at + 1 < tokens.size(); ++at) {
    if (tokens[at].IsAmong("if for while switch") && tokens[at + 1] == "(" && !ends_do) {
      const size_t end = SkipBrackets(tokens, at + 1).value_or(tokens.size());
      if (end < tokens.size() && tokens[end] == ";") return true;
    }
    ends_do = tokens[at] == "}" && !is_do.empty() && is_do.back();
    if (tokens[at] == "{") is_do.push_back(tokens[at - 1] == "do");
    if (tokens[at] == "}" && !is_do.empty()) is_do.pop_back();
  }
  return false;
}

bool MayWarnOnlyAlone(const CodeMap& code, const WovenFile& file, const FilePatch& parts) {
  // In a probe the replaced definitions still use whatever the patch leaves unused, and fill a
  // unit that it leaves empty.
  if (!parts.replaced.empty()) return true;
  const bool checks_whole = std::ranges::any_of(
      file.units, [&](size_t unit) { return code.units[unit].checks_whole_functions; });
  if (std::ranges::any_of(parts.changes, [&](const FunctionChange& change) {
        return change.function->warns_unlike_copy ||
               (checks_whole && IsCopiedInPlace(*file.source, *change.function, file.probe));
      }))
    return true;
  // A local may shadow a new name, and GCC minds an unused constant only before any #line.
  if (!file.is_cxx && !parts.names.empty()) return true;
  // Likewise Clang an empty body.
  return code.HasClang(file.units) && std::ranges::any_of(parts.Texts(), HasEmptyBody);
}

}  // namespace

void CompileWhatProbesMiss(const NativeProject& project, Candidates& candidates) {
  std::set<size_t> doubtful;
  for (const auto& [path, file] : candidates.files()) {
    if (file.strictness == CompileCommand::Strictness::kLenient) continue;
    for (const auto& [patch, part] : file.patches) {
      if (MayWarnOnlyAlone(project.code, file, part.parts)) doubtful.insert(patch);
    }
  }
  CompileEachAlone(project, candidates, doubtful);
}

void CompileEachAlone(const NativeProject& project, Candidates& candidates,
                      const std::set<size_t>& doubtful) {
  std::vector<size_t> patches;
  std::ranges::set_intersection(doubtful, candidates.Remaining(), std::back_inserter(patches));
  std::vector<std::optional<Rejection>> errors(patches.size());
  project.pool.ForEach(patches.size(), [&](Slot& slot, size_t n) {
    errors[n] = CompileAlone(project, slot, candidates.outcomes(), patches[n],
                             candidates.UnitsOf(patches[n]));
  });
  for (size_t n = 0; n < patches.size(); ++n) {
    for (Part* part : candidates.PartsOf(patches[n])) part->compiles_alone = !errors[n];
    const std::optional<Rejection>& error = errors[n];
    if (!error) continue;
    candidates.Remove(patches[n]);
    candidates.Reject(*error);
  }
}

}  // namespace patchsieve
