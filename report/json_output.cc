#include "report/json_output.h"

#include <nlohmann/json.hpp>
#include <numeric>

#include "core/reason.h"

namespace patchsieve {
namespace {

using Json = nlohmann::ordered_json;

std::string Line(const Json& json) {
  return json.dump(-1, ' ', false, Json::error_handler_t::replace) + "\n";
}

Json ToJson(const Outcome& outcome) {
  Json json = {{"verdict", NameOf(outcome.verdict)}, {"by", RouteOf(outcome)}};
  if (!outcome.reason.empty() && !outcome.reused) json["reason"] = outcome.reason;
  if (!outcome.test.empty()) json["test"] = outcome.test;
  if (!outcome.message.empty()) json["message"] = outcome.message;
  if (!outcome.row.empty()) json["tests"] = outcome.row;
  if (!outcome.warning.empty()) json["warning"] = outcome.warning;
  if (outcome.checked) json["checked"] = true;
  return json;
}

Json ByVerdict(const std::vector<uint64_t>& counts) {
  Json json = Json::object();
  for (size_t n = 0; n < counts.size(); ++n)
    json[std::string(NameOf(static_cast<Verdict>(n)))] = counts[n];
  return json;
}

void AddEffort(const Effort& effort, Json& json) {
  json["builds"] = effort.builds;
  json["test_runs"] = effort.test_runs;
  json["forked_runs"] = effort.forked_runs;
  json["stopped_runs"] = effort.stopped_runs;
  json["phase_seconds"] = effort.seconds;
}

}  // namespace

std::string_view RouteOf(const Outcome& outcome) {
  return outcome.reused ? "store" : NameOf(outcome.by);
}

std::optional<double> SecondsLeft(const message::CampaignStatus& status) {
  if (status.rate <= 0) return std::nullopt;
  return static_cast<double>(status.waiting + status.leased) / status.rate;
}

Tally::Tally(const CampaignView& view) {
  for (size_t set = 0; set < view.sets().size(); ++set) {
    for (size_t position = 0; position < view.sets()[set].set.patches.size(); ++position) {
      const Outcome outcome = view.OutcomeOf(set, position);
      ++patches;
      ++verdicts[static_cast<size_t>(outcome.verdict)];
      ++routes[std::string(RouteOf(outcome))];
      if (outcome.verdict == Verdict::kPlausible) plausible.emplace_back(set, position);
      if (outcome.verdict == Verdict::kError) errors.emplace_back(set, position);
      if (outcome.reason.empty() || outcome.reused) continue;
      ++(outcome.by == Route::kPlain ? fallbacks : uncaptured)[outcome.reason];
      if (outcome.reason == reason::kCheckDiffers) corrected.emplace_back(set, position);
    }
  }
}

std::string ResultLine(const CampaignView& view, size_t set) {
  const auto& [project, about] = view.sets()[set];
  std::string letters;
  Json patches = Json::array();
  bool any_plain = false, any_fast = false;
  for (size_t position = 0; position < about.patches.size(); ++position) {
    const Outcome outcome = view.OutcomeOf(set, position);
    letters += LetterOf(outcome.verdict);
    any_plain |= outcome.by == Route::kPlain;
    any_fast |= outcome.by == Route::kTree || outcome.by == Route::kSchema;
    patches.push_back(ToJson(outcome));
    if (!about.patches[position].dropped.empty())
      patches.back()["dropped"] = about.patches[position].dropped;
  }
  Json json = {{"patches_path", about.path},
               {"technique", any_plain && !any_fast ? "fallback" : "expapr"},
               {"succlist", letters},
               {"extra", Json::object()}};
  json["patches"] = std::move(patches);
  json["project"] = view.status().record.projects.at(project).name;
  if (about.line > 0) json["line"] = about.line;
  if (!about.name.empty()) json["name"] = about.name;
  if (!about.tool.empty()) json["tool"] = about.tool;
  return Line(json);
}

std::string UnreadableLine(size_t line, const std::string& error) {
  return Line({{"patches_path", "-"},
               {"technique", nullptr},
               {"succlist", nullptr},
               {"extra", Json::object()},
               {"line", line},
               {"error", error}});
}

std::string SummaryLine(const CampaignView& view, const Tally& tally, double seconds) {
  const CampaignRecord& record = view.status().record;
  Json json = {{"campaign", record.id}, {"patches", tally.patches}};
  AddEffort(record.effort, json);
  json["seconds"] = seconds;
  json["verdicts"] = ByVerdict(tally.verdicts);
  json["by"] = tally.routes;
  json["fallbacks"] = tally.fallbacks;
  json["uncaptured"] = tally.uncaptured;
  json["audited"] = record.audited;
  json["corrected"] = Json::array();
  for (const auto& [set, position] : tally.corrected)
    json["corrected"].push_back(view.NameOf(set, position));
  return Line(json);
}

std::string StatusLine(const message::Status& status) {
  Json json = {{"campaigns", Json::array()}, {"workers", Json::array()}};
  for (const message::CampaignStatus& each : status.campaigns) {
    const CampaignRecord& record = each.record;
    Json campaign = {{"id", record.id},
                     {"owner", record.owner},
                     {"state", NameOf(record.state)},
                     {"created", record.created / 1'000'000},
                     {"projects", record.projects.size()}};
    const uint64_t total =
        std::accumulate(record.verdicts.begin(), record.verdicts.end(), uint64_t{0});
    campaign["patches"] = total;
    campaign["done"] = total - record.verdicts[static_cast<size_t>(Verdict::kSkipped)];
    campaign["verdicts"] = ByVerdict(record.verdicts);
    AddEffort(record.effort, campaign);
    campaign["waiting"] = each.waiting;
    campaign["leased"] = each.leased;
    campaign["rate"] = each.rate;
    campaign["seconds_left"] = SecondsLeft(each) ? Json(*SecondsLeft(each)) : Json();
    campaign["phase"] = each.phase;
    campaign["waits_for"] = each.wait.what;
    campaign["notes"] = each.notes;
    json["campaigns"].push_back(std::move(campaign));
  }
  for (const message::WorkerStatus& worker : status.workers) {
    json["workers"].push_back({{"name", worker.name},
                               {"slots", worker.slots},
                               {"campaign", worker.campaign},
                               {"phase", worker.phase},
                               {"patches", worker.patches}});
  }
  return Line(json);
}

}  // namespace patchsieve
