#include "worker/native/undeclared_names.h"

#include <fmt/format.h>

#include <algorithm>

#include "core/text.h"
#include "worker/native/isolation.h"

namespace patchsieve {
namespace {

// Two, in case the compiler finds fault with one for something else.
constexpr size_t kWitnesses = 2;

struct NameUsers {
  std::set<size_t> witnesses;
  std::map<size_t, size_t> others;  // With the line of the use.
};

using UsersByName = std::map<std::tuple<std::string, const Function*, std::string>, NameUsers>;

UsersByName GroupByName(const NativeProject& project, Candidates& candidates) {
  UsersByName groups;
  for (const auto& [path, file] : candidates.files()) {
    for (const auto& [patch, part] : file.patches) {
      if (part.parts.changes.empty()) continue;
      const FunctionChange& change = part.parts.changes.front();
      const std::optional<Undeclared>& use = part.views.front().front().undeclared;
      // A directive, a helper or a parameter could declare the name for one patch alone.
      if (!use || file.units.size() > 1 || part.parts.changes.size() > 1 ||
          candidates.PartsOf(patch).size() > 1 || !part.parts.names.empty() ||
          !part.parts.helpers.empty() || !change.renamed_parameters.empty() ||
          change.function->templated || Contains(change.body.substr(0, use->offset), "#") ||
          project.code.units[file.units.front()].macros.AnyHas(
              Lex(std::string_view(change.body).substr(0, use->offset)),
              MacroTraits::kDiffersInCode)) {
        continue;
      }
      NameUsers& users = groups[{path, change.function, use->name}];
      if (users.witnesses.size() < kWitnesses) {
        users.witnesses.insert(patch);
      } else {
        users.others[patch] =
            change.line + std::count(change.body.data(), &change.body[use->offset], '\n');
      }
    }
  }
  return groups;
}

bool CallsUndeclared(const std::string& message, const std::string& name) {
  return Contains(message, fmt::format("error: '{}' was not declared in this scope", name)) ||
         Contains(message, fmt::format("error: '{}' undeclared", name)) ||
         Contains(message, fmt::format("error: use of undeclared identifier '{}'", name));
}

}  // namespace

void IsolateByWitnesses(const NativeProject& project, Candidates& candidates) {
  const UsersByName groups = GroupByName(project, candidates);
  std::set<size_t> waiting;
  for (const auto& [key, users] : groups) {
    for (const auto& [patch, line] : users.others) waiting.insert(patch);
  }
  Candidates others = candidates.SplitOff(waiting);
  Isolate(project, candidates);
  for (const auto& group : groups) {
    const std::string& name = std::get<2>(group.first);
    const auto proof = std::ranges::find_if(candidates.rejections(), [&](const Rejection& each) {
      return group.second.witnesses.contains(each.patch) && CallsUndeclared(each.message, name);
    });
    if (proof == candidates.rejections().end()) continue;
    for (const auto& [patch, line] : group.second.others) {
      others.Reject(
          {patch, proof->unit,
           fmt::format("{}:{}: error: '{}' undeclared", std::get<0>(group.first), line, name)});
    }
  }
  Isolate(project, others);
  candidates.Absorb(std::move(others));
}

}  // namespace patchsieve
