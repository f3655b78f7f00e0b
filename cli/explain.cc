// patchsieve explain
#include <fmt/format.h>

#include <array>
#include <charconv>

#include "cli/options.h"
#include "cli/output.h"
#include "cli/terminal.h"
#include "client/campaign_view.h"
#include "core/reason.h"
#include "core/text.h"
#include "project/config.h"

namespace patchsieve {
namespace {

struct Wanted {
  std::string path;
  std::optional<size_t> line, index;
};

// Takes a final separator and number off the text.
std::optional<size_t> TakeNumber(std::string& text, char separator) {
  const size_t at = text.rfind(separator);
  size_t number = 0;
  if (at == std::string::npos || fs::exists(text)) return std::nullopt;
  const auto [end, error] =
      std::from_chars(text.data() + at + 1, text.data() + text.size(), number);
  if (error != std::errc() || end != text.data() + text.size()) return std::nullopt;
  text.resize(at);
  return number;
}

std::optional<size_t> FindSet(const CampaignView& view, const Wanted& wanted) {
  std::vector<size_t> found;
  for (size_t set = 0; set < view.sets().size(); ++set) {
    const PatchSet& each = view.sets()[set].set;
    const bool same_file =
        each.path == wanted.path || fs::weakly_canonical(fs::absolute(each.path)) ==
                                        fs::weakly_canonical(fs::absolute(wanted.path));
    if ((same_file || each.name == wanted.path) && (!wanted.line || each.line == *wanted.line))
      found.push_back(set);
  }
  if (found.size() > 1 && view.sets()[found[0]].set.line != view.sets()[found[1]].set.line) {
    throw InputError(fmt::format("{} has several records; name one as {}", wanted.path,
                                 view.NameOf(found[0], 0)));
  }
  return found.empty() ? std::nullopt : std::optional(found.front());
}

std::string DescribeRoute(const Outcome& outcome) {
  constexpr std::array kMeanings = {
      "it was not built", "woven into a schema, and run with its changes captured",
      "woven into a schema and run by itself", "given a build of its own"};
  const bool by_probe = outcome.by == Route::kSchema && outcome.verdict == Verdict::kUncompilable;
  return fmt::format("{}: {}{}{}", NameOf(outcome.by),
                     by_probe ? "rejected by a compilation that it shared"
                              : kMeanings.at(static_cast<size_t>(outcome.by)),
                     outcome.reused ? "; known from an earlier run (store)" : "",
                     outcome.checked ? "; checked by a build of its own" : "");
}

void PrintCompanions(const CampaignView& view, size_t own_set, size_t own_position,
                     const Outcome& outcome) {
  std::vector<std::string> names;
  for (size_t set = 0; set < view.sets().size(); ++set) {
    for (size_t position = 0; position < view.sets()[set].set.patches.size(); ++position) {
      const bool is_other = set != own_set || position != own_position;
      if (is_other && view.OutcomeOf(set, position).run == outcome.run)
        names.push_back(view.NameOf(set, position));
    }
  }
  PrintLine(fmt::format(
      "\nIt shared {} with {}{}", outcome.test.empty() ? "its first test run" : "that test run",
      Counted(names.size(), "other patch", "other patches"), names.empty() ? "." : ":"));
  for (const std::string& name : names) PrintLine("  " + name);
}

void PrintRecipe(CampaignView& view, uint32_t project, const Outcome& outcome) {
  const Project& about = view.ProjectOf(project);
  const Config config = ParseConfig(about.config, std::string(kConfigName));
  PrintLine(
      fmt::format("\nTo reproduce it, save the diff as patch.diff in a copy of {}, and run there:",
                  about.root + (about.revision.empty() ? "" : " with " + about.revision)));
  if (!config.setup.empty()) PrintLine("  " + config.setup);
  PrintLine("  patch -p1 < patch.diff\n  " + config.build);
  const BaselineSummary* baseline = view.BaselineOf(project);
  if (baseline == nullptr) return;
  for (const TestSummary& test : baseline->tests) {
    if (outcome.verdict == Verdict::kPlausible || test.name == outcome.test ||
        test.name == ClassOfTest(outcome.test))
      PrintLine("  " + ReplaceAll(test.command, about.root, "\"$PWD\""));
  }
}

void Print(CampaignView& view, size_t set, size_t position) {
  const Outcome outcome = view.OutcomeOf(set, position);
  PrintLine(fmt::format("patch    {} of campaign {}", view.NameOf(set, position),
                        view.status().record.id));
  PrintLine(fmt::format("verdict  {} ({})", NameOf(outcome.verdict), LetterOf(outcome.verdict)));
  PrintLine("route    " + DescribeRoute(outcome));
  if (!outcome.reason.empty())
    PrintLine(fmt::format("reason   {}: {}", outcome.reason, MeaningOf(outcome.reason)));
  PrintRemarks(view.sets()[set].set.patches[position], outcome);
  if (!outcome.test.empty()) PrintLine("test     " + outcome.test);
  if (outcome.verdict != Verdict::kInapplicable) PrintDiff("\n" + view.DiffOf(set, position, 3));
  if (!outcome.message.empty()) PrintLine("\n" + outcome.message);
  if (!outcome.run.empty()) PrintCompanions(view, set, position, outcome);
  if (outcome.verdict != Verdict::kInapplicable)
    PrintRecipe(view, view.sets()[set].project, outcome);
}

}  // namespace

int Explain(const Flags& flags) {
  Wanted wanted{flags.name};
  wanted.index = flags.index ? flags.index : TakeNumber(wanted.path, '#');
  wanted.line = TakeNumber(wanted.path, ':');
  Connection connection(ToOperate(flags));
  for (const std::string& id : CampaignsToSearch(connection, flags.id)) {
    CampaignView view(connection, id, CampaignView::TestOutput::kWhole);
    view.FetchSets();
    const std::optional<size_t> set = FindSet(view, wanted);
    if (!set) continue;
    const size_t count = view.sets()[*set].set.patches.size();
    if (wanted.index.value_or(count == 1 ? 0 : count) >= count) {
      throw InputError(fmt::format("{} has {}; name one as {}, counting from 0", wanted.path,
                                   Counted(count, "patch", "patches"), view.NameOf(*set, 0)));
    }
    while (!view.is_current()) view.Refresh();
    Print(view, *set, wanted.index.value_or(0));
    return kExitOk;
  }
  throw InputError(fmt::format("{}: no campaign has this patch; validate it first", flags.name));
}

}  // namespace patchsieve
