// patchsieve status
#include <fmt/format.h>
#include <unistd.h>

#include <numeric>

#include "cli/options.h"
#include "cli/terminal.h"
#include "report/json_output.h"

namespace patchsieve {
namespace {

void PrintStatus(const message::Status& status) {
  PrintLine(fmt::format("{:<12}{:<12}{:<11}{:>17}  {}", "CAMPAIGN", "OWNER", "STATE", "PATCHES",
                        "VERDICTS"));
  for (const message::CampaignStatus& each : status.campaigns) {
    const CampaignRecord& record = each.record;
    const uint64_t total =
        std::accumulate(record.verdicts.begin(), record.verdicts.end(), uint64_t{0});
    const std::string done = fmt::format(
        "{}/{}", total - record.verdicts[static_cast<size_t>(Verdict::kSkipped)], total);
    PrintLine(fmt::format("{:<11} {:<11} {:<11}{:>17}  {}{}", record.id, record.owner,
                          NameOf(record.state), done, DescribeVerdicts(record.verdicts),
                          each.phase.empty() ? "" : " (" + each.phase + ")"));
    if (const auto left = SecondsLeft(each))
      PrintLine(
          fmt::format("  {:.1f} verdicts a second, {} left", each.rate, DescribeSeconds(*left)));
    for (const std::string& note : each.notes) PrintLine("  " + note);
  }
  if (status.workers.empty()) return PrintLine("\nNo worker is connected.");
  PrintLine(fmt::format("\n{:<30}{:>5}  {}", "WORKER", "SLOTS", "DOING"));
  for (const message::WorkerStatus& worker : status.workers) {
    const std::string doing = fmt::format(
        "{}: {}, {}", worker.campaign, Counted(worker.patches, "patch", "patches"), worker.phase);
    PrintLine(fmt::format("{:<30}{:>5}  {}", worker.name, worker.slots,
                          worker.campaign.empty() ? "idle" : doing));
  }
}

}  // namespace

int Status(const Flags& flags) {
  Connection connection(ToOperate(flags));
  if (flags.watch) connection.client().set_patience(0);
  for (;;) {
    const auto status = connection.Call<message::Status>(message::GetStatus{flags.id});
    if (flags.watch && !flags.json) PrintData(isatty(STDOUT_FILENO) != 0 ? "\033[H\033[J" : "\n");
    flags.json ? PrintData(StatusLine(status)) : PrintStatus(status);
    if (!flags.watch || (!flags.id.empty() && status.campaigns.front().record.ended()))
      return kExitOk;
    for (int n = 0; n < 20; ++n) {
      if (flags.stop.stop_requested()) throw Interrupted();
      std::this_thread::sleep_for(std::chrono::milliseconds(50));
    }
  }
}

}  // namespace patchsieve
