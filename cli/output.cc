#include "cli/output.h"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>

#include "cli/terminal.h"
#include "core/text.h"

namespace patchsieve {
namespace {

constexpr size_t kMostDiffs = 20, kMostDiffLines = 24, kMostNames = 20;

void PrintShortDiff(const std::string& diff) {
  std::vector<std::string> lines;
  std::string_view file;
  for (const std::string_view line : Split(diff, '\n')) {
    if (line.starts_with("--- a/") || line.starts_with("+++ b/")) {
      file = Trim(line.substr(6));
    } else if (line.starts_with("@@")) {
      lines.push_back(fmt::format("{} {}", line, file));
    } else if ((line.starts_with('+') || line.starts_with('-')) && !line.ends_with(" /dev/null")) {
      lines.emplace_back(line);
    }
  }
  if (lines.size() > kMostDiffLines) {
    lines.resize(kMostDiffLines);
    lines.emplace_back("[...]");
  }
  PrintDiff(lines.empty() ? "(no change)" : fmt::to_string(fmt::join(lines, "\n")));
}

}  // namespace

void CheckOutput(const std::string& path) {
  if (path.empty() || path == "-") return;
  fs::path existing = fs::absolute(path);
  if (fs::is_directory(existing)) throw InputError(path + ": is a folder");
  while (!fs::exists(existing)) existing = existing.parent_path();
  const bool in_folder = existing == fs::absolute(path) || fs::is_directory(existing);
  if (!in_folder || access(existing.c_str(), W_OK) != 0)
    throw InputError(path + ": cannot be written");
}

void CheckOutputs(const Flags& flags) {
  for (const std::string& path :
       {flags.results, flags.summary, flags.csv, flags.matrix, flags.table})
    CheckOutput(path);
}

void WriteOutput(const std::string& path, std::string_view text) {
  path == "-" ? PrintData(text) : ReplaceFile(path, text);
}

void WriteOutputs(const Flags& flags, const CampaignView& view, const Tally& tally,
                  double seconds) {
  if (!flags.results.empty() && flags.results != "-") {
    std::string text;
    for (size_t set = 0; set < view.sets().size(); ++set) {
      if (view.IsComplete(set)) text += ResultLine(view, set);
    }
    ReplaceFile(flags.results, text);
  }
  if (!flags.summary.empty()) WriteOutput(flags.summary, SummaryLine(view, tally, seconds));
}

void PrintRemarks(const Patch& patch, const Outcome& outcome) {
  if (!patch.dropped.empty())
    PrintLine(
        fmt::format("dropped  its edits to the protected {}", fmt::join(patch.dropped, ", ")));
  if (!outcome.warning.empty()) PrintLine("warning  " + outcome.warning);
}

void PrintFindings(CampaignView& view, const Tally& tally, double seconds) {
  for (size_t n = 0; n < std::min(tally.plausible.size(), kMostDiffs); ++n) {
    const auto [set, position] = tally.plausible[n];
    const auto& [project, about] = view.sets()[set];
    const std::vector<CampaignProject>& projects = view.status().record.projects;
    PrintLine("plausible: " + view.NameOf(set, position) +
              (projects.size() > 1 ? " for " + projects[project].name : "") +
              (about.tool.empty() ? "" : " by " + about.tool));
    PrintRemarks(about.patches[position], view.OutcomeOf(set, position));
    PrintShortDiff(view.DiffOf(set, position, 0));
    PrintLine("");
  }
  if (tally.plausible.size() > kMostDiffs)
    PrintLine(fmt::format("and {} more; `patchsieve report` shows them\n",
                          tally.plausible.size() - kMostDiffs));
  const Effort& effort = view.status().record.effort;
  const uint64_t skipped = tally.verdicts[static_cast<size_t>(Verdict::kSkipped)];
  PrintLine(fmt::format("{}: {}{}; {}, {}, {}", Counted(tally.patches, "patch", "patches"),
                        DescribeVerdicts(tally.verdicts),
                        skipped > 0 ? fmt::format(", {} not judged", skipped) : "",
                        Counted(effort.builds, "build"), Counted(effort.test_runs, "test run"),
                        DescribeSeconds(seconds)));
}

void PrintDoubts(const CampaignView& view, const Tally& tally) {
  const auto first_line = [&](std::pair<size_t, size_t> patch) {
    const std::string message = view.OutcomeOf(patch.first, patch.second).message;
    return fmt::format("{}: {}", view.NameOf(patch.first, patch.second),
                       message.substr(0, message.find('\n')));
  };
  const auto count = [&](Verdict verdict) { return tally.verdicts[static_cast<size_t>(verdict)]; };
  for (const auto& patch : tally.corrected) {
    Warn(fmt::format("{}, but plain validation gives {}", first_line(patch),
                     NameOf(view.OutcomeOf(patch.first, patch.second).verdict)));
  }
  if (view.status().record.options.audit > 0) {
    PrintProblem("audit", fmt::format("{} checked plainly, {} differed",
                                      Counted(view.status().record.audited, "verdict"),
                                      tally.corrected.size()));
  }
  std::vector<std::pair<size_t, size_t>> errors = tally.errors;
  // A project's own error has been printed.
  std::erase_if(errors,
                [&](auto& patch) { return view.HasFailed(view.sets()[patch.first].project); });
  if (!errors.empty()) {
    PrintProblem(
        "error",
        fmt::format("{} could not be judged, which the next run tries again; the first is {}",
                    Counted(errors.size(), "patch", "patches"), first_line(errors.front())));
  }
  if (tally.patches == 0 ||
      count(Verdict::kUncompilable) + count(Verdict::kInapplicable) < tally.patches)
    return;
  size_t set = 0;
  while (view.sets()[set].set.patches.empty()) ++set;
  Warn(fmt::format("no patch {}; the first is {}",
                   count(Verdict::kUncompilable) > 0 ? "compiles" : "fits the project",
                   first_line({set, 0})));
}

void PrintTests(const BaselineSummary& baseline) {
  size_t failing = 0, passing = 0;
  for (const TestSummary& test : baseline.tests) {
    if (test.passes && !test.flaky && ++passing <= kMostNames) PrintLine("passes  " + test.name);
  }
  if (passing > kMostNames) PrintLine(fmt::format("passes  and {} more", passing - kMostNames));
  for (const TestSummary& test : baseline.tests) {
    failing += test.passes ? 0 : 1;
    if (test.flaky || !test.passes) PrintLine((test.flaky ? "flaky   " : "fails   ") + test.name);
  }
  PrintLine(fmt::format("{}, of which {} on the unpatched project",
                        Counted(baseline.tests.size(), "test"), Counted(failing, "fails", "fail")));
}

}  // namespace patchsieve
