#include "client/campaign_view.h"

#include <fmt/format.h>

#include <algorithm>

namespace patchsieve {

void CampaignView::FetchSets() {
  for (bool more = true; more;) {
    auto reply = connection_.Call<message::Sets>(message::GetSets{id_, sets_.size()});
    more = !reply.sets.empty();
    for (ProjectSet& set : reply.sets) Add(std::move(set));
  }
  ApplyFirst();
}

void CampaignView::Add(ProjectSet set) {
  ids_.emplace_back();
  for (const Patch& patch : set.set.patches) ids_.back().push_back(IdOf(patch.edits));
  sets_.push_back(std::move(set));
}

std::vector<Event> CampaignView::Refresh() {
  std::vector<CampaignProject>& projects = status_.record.projects;
  auto news = connection_.Call<message::News>(
      message::Watch{.campaign = id_, .cursor = cursor_, .knows_projects = !projects.empty()});
  if (!projects.empty()) news.status.record.projects = std::move(projects);
  cursor_ += news.events.size();
  is_current_ = !news.more;
  status_ = std::move(news.status);
  for (Event& event : news.events) {
    if (event.failure != Failure::kNone) failed_.insert(event.project);
    if (event.baseline) baselines_[event.project] = *event.baseline;
    for (auto& [id, outcome] : event.outcomes) {
      if (output_ == TestOutput::kFirstLine && !outcome.test.empty())
        outcome.message.resize(std::min(outcome.message.find('\n'), outcome.message.size()));
      outcomes_[event.project][id] = outcome;
    }
  }
  ApplyFirst();
  return std::move(news.events);
}

// Which later patches were judged as well is a matter of timing, so none of them is shown.
void CampaignView::ApplyFirst() {
  if (status_.record.options.first == 0) return;
  std::map<uint32_t, uint64_t> plausible;
  last_wanted_.clear();
  for (size_t set = 0; set < sets_.size(); ++set) {
    for (size_t position = 0; position < ids_[set].size(); ++position) {
      const Outcome* outcome = Known(set, position);
      if (outcome != nullptr && outcome->verdict == Verdict::kPlausible &&
          ++plausible[sets_[set].project] == status_.record.options.first) {
        last_wanted_[sets_[set].project] = {set, position};
      }
    }
  }
}

const BaselineSummary* CampaignView::BaselineOf(uint32_t project) const {
  return baselines_.contains(project) ? &baselines_.at(project) : nullptr;
}

const Outcome* CampaignView::Known(size_t set, size_t position) const {
  const auto project = outcomes_.find(sets_[set].project);
  if (project == outcomes_.end() || !sets_[set].set.patches[position].misfit.empty())
    return nullptr;
  const auto found = project->second.find(ids_[set][position]);
  return found == project->second.end() ? nullptr : &found->second;
}

Outcome CampaignView::OutcomeOf(size_t set, size_t position) const {
  const auto last = last_wanted_.find(sets_[set].project);
  if (last != last_wanted_.end() && std::pair(set, position) > last->second) return {};
  const std::string& misfit = sets_[set].set.patches[position].misfit;
  if (!misfit.empty()) return {.verdict = Verdict::kInapplicable, .message = misfit};
  const Outcome* outcome = Known(set, position);
  return outcome == nullptr ? Outcome{} : *outcome;
}

bool CampaignView::IsComplete(size_t set) const {
  if (status_.record.state == CampaignState::kFinished && is_current_ &&
      BaselineOf(sets_[set].project) != nullptr && last_wanted_.contains(sets_[set].project)) {
    return true;
  }
  for (size_t position = 0; position < ids_[set].size(); ++position) {
    if (OutcomeOf(set, position).verdict == Verdict::kSkipped) return false;
  }
  return true;
}

std::string CampaignView::NameOf(size_t set, size_t position) const {
  return PatchName(sets_[set].set, position);
}

const Project& CampaignView::ProjectOf(uint32_t project) {
  return files_.ProjectOf(status_.record.projects.at(project).key);
}

std::string CampaignView::DiffOf(size_t set, size_t position, size_t context) {
  return files_.DiffOf(status_.record.projects.at(sets_[set].project).key,
                       sets_[set].set.patches[position], context);
}

std::string PatchName(const PatchSet& set, size_t position) {
  return set.path + (set.line > 0 ? fmt::format(":{}", set.line) : "") +
         (set.patches.size() > 1 ? fmt::format("#{}", position) : "");
}

std::vector<std::string> CampaignsToSearch(Connection& connection, const std::string& id) {
  if (!id.empty()) return {id};
  std::vector<std::string> ids;
  for (const message::CampaignStatus& each :
       connection.Call<message::Status>(message::GetStatus{}).campaigns) {
    const bool has_patches =
        std::ranges::any_of(each.record.verdicts, [](uint64_t count) { return count > 0; });
    if (each.readable && has_patches) ids.insert(ids.begin(), each.record.id);
  }
  if (ids.empty()) throw InputError("there is no campaign yet");
  return ids;
}

}  // namespace patchsieve
