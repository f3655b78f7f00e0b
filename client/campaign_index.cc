#include "client/campaign_index.h"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>

#include "client/campaign_view.h"

namespace patchsieve {

CampaignIndex::Key CampaignIndex::KeyFor(const Digest& id) {
  Key key;
  if (id.size() != 32) throw std::runtime_error("the coordinator sent a malformed patch id");
  std::from_chars(id.data(), id.data() + 16, key.first, 16);
  std::from_chars(id.data() + 16, id.data() + 32, key.second, 16);
  return key;
}

Digest CampaignIndex::IdOf(PatchRef ref) const {
  return fmt::format("{:016x}{:016x}", EntryAt(ref).id.first, EntryAt(ref).id.second);
}

uint32_t CampaignIndex::EntryFor(uint32_t project, const Digest& id) {
  const auto [found, is_new] = entry_of_id_[project].try_emplace(KeyFor(id), entries_.size());
  if (is_new) entries_.push_back({found->first});
  return found->second;
}

// Events come first, so that each outcome's set is there afterwards.
void CampaignIndex::Refresh() {
  for (bool more = !status_.record.ended(); more;) {
    auto news = connection_.Call<message::News>(message::Watch{id_, cursor_});
    for (const Event& event : news.events) Apply(event);
    more = news.more;
    if (!more) status_ = std::move(news.status);
  }
  for (bool more = true; more;) {
    const auto reply = connection_.Call<message::Sets>(message::GetSets{id_, sets_.size()});
    for (const ProjectSet& set : reply.sets) AddSet(set);
    more = !reply.sets.empty();
  }
}

void CampaignIndex::Apply(const Event& event) {
  if (event.baseline) baselines_[event.project] = *event.baseline;
  if (event.failure != Failure::kNone) problems_[event.project] = event.problem;
  for (const auto& [id, outcome] : event.outcomes) {
    const uint32_t index = EntryFor(event.project, id);
    const size_t reason = std::ranges::find(reasons_, outcome.reason) - reasons_.begin();
    if (reason == reasons_.size()) reasons_.push_back(outcome.reason);
    entries_[index] = {entries_[index].id, cursor_,    static_cast<uint16_t>(reason),
                       outcome.verdict,    outcome.by, outcome.reused};
  }
  ++cursor_;
}

void CampaignIndex::AddSet(const ProjectSet& each) {
  Set set{.tool = &*tools_.insert(each.set.tool).first};
  const Edit* first = nullptr;
  for (const Patch& patch : each.set.patches) {
    set.entries.push_back(
        patch.misfit.empty() ? EntryFor(each.project, patchsieve::IdOf(patch.edits)) : 0);
    if (!patch.edits.empty() && (first == nullptr || patch.edits[0].offset < first->offset))
      first = patch.edits.data();
  }
  Location location{each.project};
  if (first != nullptr) {
    location.path = first->path;
    location.line = files_.LineOf(status_.record.projects.at(each.project).key, *first);
  }
  const auto [found, is_new] = index_of_location_.try_emplace(location, locations_.size());
  if (is_new) {
    locations_.push_back(std::move(location));
    sets_at_.emplace_back();
  }
  set.location = found->second;
  sets_at_[set.location].push_back(sets_.size());
  sets_.push_back(std::move(set));
}

CampaignIndex::Totals CampaignIndex::Count() const {
  Totals totals{std::vector<VerdictCounts>(locations_.size())};
  for (uint32_t set = 0; set < sets_.size(); ++set) {
    if (sets_[set].entries.empty()) continue;
    VerdictCounts& of_tool =
        totals.by_tool[*sets_[set].tool][locations_[sets_[set].location].project];
    for (uint32_t position = 0; position < sets_[set].entries.size(); ++position) {
      const Entry& entry = EntryAt({set, position});
      ++of_tool[static_cast<size_t>(entry.verdict)];
      ++totals.by_location[sets_[set].location][static_cast<size_t>(entry.verdict)];
      if (entry.verdict == Verdict::kPlausible) totals.plausible.push_back({set, position});
      if (entry.by == Route::kNone) continue;
      ++totals.routes[entry.reused ? "store" : std::string(NameOf(entry.by))];
      if (entry.reason == 0 || entry.reused) continue;
      ++(entry.by == Route::kPlain ? totals.fallbacks : totals.uncaptured)[reasons_[entry.reason]];
    }
  }
  return totals;
}

std::vector<CampaignIndex::PatchRef> CampaignIndex::PatchesAt(uint32_t location,
                                                              size_t most) const {
  std::vector<PatchRef> refs;
  for (const uint32_t set : sets_at_.at(location)) {
    for (uint32_t position = 0; position < sets_[set].entries.size(); ++position)
      refs.push_back({set, position});
  }
  std::ranges::stable_sort(refs, {}, [&](PatchRef ref) {
    return std::string_view("sETF?XC").find(LetterOf(EntryAt(ref).verdict));
  });
  refs.resize(std::min(refs.size(), most));
  return refs;
}

std::vector<PatchDetail> CampaignIndex::Describe(const std::vector<PatchRef>& refs) {
  std::vector<PatchDetail> details(refs.size());
  std::map<uint32_t, std::vector<size_t>> by_set;
  std::map<uint32_t, std::multimap<Digest, size_t>> by_event;
  for (size_t n = 0; n < refs.size(); ++n) by_set[refs[n].set].push_back(n);
  for (const auto& [index, wanted] : by_set) {
    const auto reply = connection_.Call<message::Sets>(message::GetSets{id_, index, 1});
    const PatchSet& set = reply.sets.at(0).set;
    for (const size_t n : wanted) {
      const Patch& patch = set.patches.at(refs[n].position);
      details[n] = {PatchName(set, refs[n].position), LocationOf(refs[n]), IdOf(refs[n]), patch};
      if (!patch.misfit.empty()) {
        details[n].outcome = {.verdict = Verdict::kInapplicable, .message = patch.misfit};
      } else if (EntryAt(refs[n]).verdict != Verdict::kSkipped) {
        by_event[EntryAt(refs[n]).event].emplace(details[n].id, n);
      }
    }
  }
  for (const auto& [index, wanted] : by_event) {
    const auto news = connection_.Call<message::News>(
        message::Watch{.campaign = id_, .cursor = index, .most = 1, .knows_projects = true});
    for (const auto& [id, outcome] : news.events.at(0).outcomes) {
      for (auto [each, end] = wanted.equal_range(id); each != end; ++each)
        details[each->second].outcome = outcome;
    }
  }
  return details;
}

void CampaignIndex::ScanLeaves(uint32_t project, std::vector<Digest> patches,
                               const std::function<void(const Leaf&)>& visit) {
  if (!baselines_.contains(project) || patches.empty()) return;
  message::GetLeaves request{id_, project, baselines_.at(project), std::move(patches)};
  for (bool more = true; more;) {
    const auto reply = connection_.Call<message::Leaves>(request);
    for (const Leaf& leaf : reply.leaves) visit(leaf);
    request.cursor = reply.cursor;
    more = reply.more;
  }
}

}  // namespace patchsieve
