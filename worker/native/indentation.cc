#include "worker/native/indentation.h"

#include <algorithm>

#include "core/reason.h"
#include "core/text.h"
#include "schema/diagnostics.h"
#include "schema/line_map.h"
#include "worker/native/project_build.h"

namespace patchsieve {
namespace {

struct Check {
  const WovenFile* file = nullptr;
  size_t unit = 0;
  std::vector<Unit> units;

  bool clean = false;
  Blame blame;
};

void Compile(const NativeProject& project, Slot& slot, Check& check) {
  const SourceFile& source = *check.file->source;
  const LineMap map(MakeProbe(source, check.units, check.file->probe).text, source.path());
  slot.Enter(project.unpatched());
  slot.Write(source.path(), map.text());
  const Exit exit =
      RunCompiler(slot, project.code.units[check.unit].command, {"-fsyntax-only"}, project.config);
  check.clean = exit.ok();
  check.blame = ReadDiagnostics(map.Translate(exit.errors), source.path());
}

void Read(const Check& check, Candidates& candidates) {
  if (check.clean) return;
  const Blame& blame = check.blame;
  const bool is_unclear = blame.errors.empty() || blame.unowned || !blame.controls.empty();
  // The file's own directives turn the warning off in the real build too, from some line on.
  const bool has_own = std::ranges::any_of(check.file->source->tokens(), [](const Token& token) {
    return DirectiveName(token) == "line";
  });
  for (const Unit& unit : check.units) {
    const auto error = blame.errors.find(unit.patch);
    const bool is_blamed = error != blame.errors.end();
    if (is_blamed && !is_unclear && !has_own && Contains(error->second, "misleading-indentation")) {
      candidates.Reject({unit.patch, check.unit, error->second});
    } else if (is_blamed || is_unclear || blame.suspects.contains(unit.patch)) {
      candidates.FallBack(unit.patch, reason::kProbeUnclear);
    }
  }
}

}  // namespace

void CheckIndentation(const NativeProject& project, Candidates& candidates) {
  std::vector<Check> checks;
  for (const auto& [path, file] : candidates.files()) {
    for (const size_t unit : file.units) {
      if (!file.probe.strict || project.code.units[unit].command.is_clang) continue;
      const size_t slots = std::max<size_t>(1, project.share / file.units.size());
      for (std::vector<Unit>& units : SplitUnits(file.Units(), slots))
        checks.push_back({&file, unit, std::move(units)});
    }
  }
  project.pool.ForEach(checks.size(), [&](Slot& slot, size_t n) {
    Compile(project, slot, checks[n]);
    candidates.outcomes().reporter().Count({.builds = 1});
  });
  for (const Check& check : checks) Read(check, candidates);
}

}  // namespace patchsieve
