// results and report: write a stored campaign out.
#include <fmt/format.h>

#include "cli/options.h"
#include "cli/output.h"
#include "cli/terminal.h"
#include "report/exports.h"
#include "report/html_report.h"
#include "report/tool_scores.h"

namespace patchsieve {
namespace {

void WriteExports(const Flags& flags, CampaignView& view) {
  // Files of an earlier export would pass for plausible patches of this one.
  if (fs::exists(flags.plausible) &&
      !(fs::is_directory(flags.plausible) && fs::is_empty(flags.plausible)))
    throw InputError(flags.plausible + ": --plausible needs a new or an empty folder");
  if (!flags.matrix.empty()) WriteOutput(flags.matrix, MatrixTable(view, flags.name));
  if (!flags.csv.empty()) WriteOutput(flags.csv, PatchTable(view));
  if (!flags.table.empty())
    WriteOutput(flags.table, ToolTable(ScoreTools(CountByTool(view), flags.pass_at), flags.table));
  if (flags.plausible.empty()) return;
  const size_t written = WritePlausible(flags.plausible, view, Warn);
  PrintProblem("wrote",
               fmt::format("{} in {}", Counted(written, "patch", "patches"), flags.plausible));
}

}  // namespace

int Results(const Flags& flags) {
  CheckOutputs(flags);
  Connection connection(ToOperate(flags));
  if (flags.wait) connection.client().set_patience(0);
  CampaignView view(connection, CampaignsToSearch(connection, flags.id).front());
  do {
    view.Refresh();
  } while (flags.wait ? !view.has_ended() : !view.is_current());
  view.FetchSets();
  const Tally tally(view);
  WriteExports(flags, view);
  const bool exports = !flags.csv.empty() || !flags.matrix.empty() || !flags.plausible.empty() ||
                       !flags.table.empty();
  const bool prints = flags.results == "-" || (flags.results.empty() && !exports);
  size_t incomplete = 0;
  for (size_t set = 0; set < view.sets().size(); ++set) {
    incomplete += view.IsComplete(set) ? 0 : 1;
    if (prints && view.IsComplete(set)) PrintData(ResultLine(view, set));
  }
  const CampaignRecord& record = view.status().record;
  WriteOutputs(flags, view, tally, static_cast<double>(record.changed - record.created) / 1e6);
  if (incomplete > 0) {
    Warn(fmt::format("the campaign is {}, and {} not fully judged", NameOf(record.state),
                     Counted(incomplete, "set is", "sets are")));
  }
  return kExitOk;
}

int WriteReport(const Flags& flags) {
  const std::string path = flags.out.empty() ? "report.html" : flags.out;
  CheckOutput(path);
  Connection connection(ToOperate(flags));
  CampaignIndex campaign(connection, CampaignsToSearch(connection, flags.id).front());
  campaign.Refresh();
  WriteOutput(path, HtmlReport(campaign, flags.locations, flags.test));
  if (path != "-") PrintLine("wrote " + path);
  return kExitOk;
}

}  // namespace patchsieve
