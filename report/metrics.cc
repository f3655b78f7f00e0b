#include "report/metrics.h"

#include <fmt/format.h>

#include <algorithm>

#include "report/json_output.h"

namespace patchsieve {
namespace {

// Label values need no escapes: ids are hexadecimal, and a ticket's name has only -_.@ besides.
class Exposition {
 public:
  void Begin(std::string_view name, std::string_view type, std::string_view help) {
    name_ = fmt::format("patchsieve_{}", name);
    text += fmt::format("# HELP {0} {1}\n# TYPE {0} {2}\n", name_, help, type);
  }

  template <class Number>
  void Add(const std::string& labels, Number value) {
    text += fmt::format("{}{} {}\n", name_, labels.empty() ? "" : "{" + labels + "}", value);
  }

  std::string text;

 private:
  std::string name_;
};

void AddWorkerMetrics(const std::vector<message::WorkerStatus>& workers, Exposition& out) {
  const auto idle = std::ranges::count(workers, "", &message::WorkerStatus::campaign);
  out.Begin("workers", "gauge", "Connected workers.");
  out.Add(R"(state="busy")", workers.size() - idle);
  out.Add(R"(state="idle")", idle);
  uint64_t slots = 0;
  for (const message::WorkerStatus& worker : workers) slots += worker.slots;
  out.Begin("slots", "gauge", "Builds and tests that the workers can run at once.");
  out.Add("", slots);
}

void AddStoreMetrics(const std::vector<message::CampaignStatus>& campaigns, Exposition& out) {
  out.Begin("campaigns", "gauge", "Stored campaigns.");
  for (const CampaignState state : {CampaignState::kOpen, CampaignState::kRunning,
                                    CampaignState::kFinished, CampaignState::kCancelled}) {
    out.Add(fmt::format(R"(state="{}")", NameOf(state)),
            std::ranges::count(campaigns, state, [](auto& each) { return each.record.state; }));
  }
  std::vector<uint64_t> verdicts = CampaignRecord().verdicts;
  Effort effort;
  for (const message::CampaignStatus& each : campaigns) {
    std::ranges::transform(verdicts, each.record.verdicts, verdicts.begin(), std::plus());
    effort += each.record.effort;
  }
  out.Begin("verdicts", "gauge", "Judged patches of the stored campaigns.");
  for (size_t n = 1; n < verdicts.size(); ++n)
    out.Add(fmt::format(R"(verdict="{}")", NameOf(static_cast<Verdict>(n))), verdicts[n]);
  out.Begin("builds", "gauge", "Compilations of patched code for the stored campaigns.");
  out.Add("", effort.builds);
  out.Begin("test_runs", "gauge", "Test runs for the stored campaigns.");
  out.Add("", effort.test_runs);
}

void AddQueueMetrics(const std::vector<message::CampaignStatus>& campaigns, Exposition& out) {
  const auto add = [&](std::string_view name, std::string_view help, const auto& value_of) {
    out.Begin(name, "gauge", help);
    for (const message::CampaignStatus& each : campaigns) {
      const std::optional<double> value = value_of(each);
      if (each.record.ended() || !value) continue;
      out.Add(fmt::format(R"(campaign="{}",owner="{}")", each.record.id, each.record.owner),
              *value);
    }
  };
  add("campaign_waiting_patches", "Distinct patches that wait for a worker.",
      [](auto& each) { return each.waiting; });
  add("campaign_leased_patches", "Distinct patches that workers hold.",
      [](auto& each) { return each.leased; });
  add("campaign_verdicts_per_second", "Over the last minute.",
      [](auto& each) { return each.rate; });
  add("campaign_seconds_left", "At that rate.", SecondsLeft);
}

}  // namespace

std::string MetricsText(const message::Status& status) {
  Exposition out;
  AddWorkerMetrics(status.workers, out);
  AddStoreMetrics(status.campaigns, out);
  AddQueueMetrics(status.campaigns, out);
  return std::move(out.text);
}

}  // namespace patchsieve
