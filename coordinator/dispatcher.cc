#include "coordinator/dispatcher.h"

#include <fmt/format.h>

#include <algorithm>
#include <limits>

#include "core/error.h"
#include "core/text.h"

namespace patchsieve {
namespace {

using message::Stage;

// One schema serves a shard, so larger ones are cheaper, until the compiler slows down.
constexpr size_t kLeastShard = 256, kMostShard = 4096, kPlainShardForEachSlot = 8;
constexpr double kArrivalPause = 0.25, kRestAfterTrouble = 30;
constexpr int kStrikesAlone = 3, kMostLostBaselines = 8, kMostFailedBaselines = 3;

}  // namespace

void Dispatcher::Add(std::unique_ptr<LiveCampaign> campaign, double now) {
  const CampaignRecord& record = campaign->record();
  campaigns_[record.id] = {std::move(campaign), std::vector<Duty>(record.projects.size()), 0, 0,
                           now};
}

LiveCampaign* Dispatcher::Find(const std::string& id) {
  const auto found = campaigns_.find(id);
  return found == campaigns_.end() || found->second.campaign->record().ended()
             ? nullptr
             : found->second.campaign.get();
}

void Dispatcher::NoteArrival(const std::string& id, double now) {
  campaigns_.at(id).last_arrival = now;
}

void Dispatcher::Greet(const message::Pull& pull, double now) {
  Worker& worker = workers_[pull.worker];
  const bool restarted = worker.pull.session != pull.session;
  if (restarted) EndAll(worker);
  for (const std::string& id : std::set(worker.leases)) {
    if (leases_.at(id).thread == pull.thread) End(id, Ending::kOrderly);
  }
  worker.pull = pull;
  worker.last_seen = now;
  if (!restarted) return;
  for (auto& [id, entry] : campaigns_) {
    for (Duty& duty : entry.duties) duty.unfit.erase(pull.worker);
  }
}

bool Dispatcher::HasWork(const Entry& entry, uint32_t project, double now) const {
  const LiveCampaign& campaign = *entry.campaign;
  if (campaign.record().ended()) return false;
  if (campaign.NeedsBaseline(project)) return !entry.duties[project].preparing;
  const bool arriving =
      campaign.record().state == CampaignState::kOpen && now - entry.last_arrival < kArrivalPause;
  return campaign.HasWaitingPatches(project) &&
         (!arriving ||
          entry.campaign->job(project).queue.waiting() >= kLeastShard * workers_.size());
}

bool Dispatcher::HasWaitingWork(double now) const {
  return std::ranges::any_of(campaigns_, [&](const auto& each) {
    for (uint32_t project = 0; project < each.second.duties.size(); ++project) {
      if (HasWork(each.second, project, now)) return true;
    }
    return false;
  });
}

bool Dispatcher::IsFit(const Duty& duty, const std::string& worker, double now) {
  const auto unfit = duty.unfit.find(worker);
  return unfit == duty.unfit.end() || unfit->second.until < now;
}

bool Dispatcher::HasOtherFitWorker(const Duty& duty, const std::string& worker, double now) const {
  return std::ranges::any_of(workers_, [&](auto& other) {
    return other.first != worker && IsFit(duty, other.first, now);
  });
}

bool Dispatcher::HasUseFor(const std::string& worker) const {
  return std::ranges::any_of(campaigns_, [&](const auto& each) {
    return !each.second.campaign->record().ended() &&
           std::ranges::any_of(each.second.duties, [&](const Duty& duty) {
             return IsFit(duty, worker, std::numeric_limits<double>::max());
           });
  });
}

bool Dispatcher::IsSmall(const Entry& entry, uint32_t project) {
  const PatchQueue& queue = entry.campaign->job(project).queue;
  return entry.duties.size() > 1 && queue.undone() <= kLeastShard;
}

// Two threads of one worker would only wait for each other on one baseline.
bool Dispatcher::MayServe(const Worker& worker, const Entry& entry, uint32_t project,
                          double now) const {
  return IsFit(entry.duties[project], worker.pull.worker, now) &&
         std::ranges::none_of(worker.leases, [&](const std::string& id) {
           const Lease& lease = leases_.at(id);
           return lease.project == project && lease.campaign == entry.campaign->record().id;
         });
}

uint32_t Dispatcher::FreeSlots(const Worker& worker) const {
  uint32_t free = worker.pull.slots;
  for (const std::string& id : worker.leases) free -= std::min(free, leases_.at(id).slots);
  return free;
}

// Small projects run side by side, since much of their work keeps only one core busy. Where a large
// one waits, the worker gets nothing until all its slots are free.
uint32_t Dispatcher::SlotsForNext(const Worker& worker, double now) const {
  const uint32_t free = FreeSlots(worker);
  if (worker.pull.slots == 1 || free == 0) return free;
  size_t small = 0;
  for (const auto& [id, entry] : campaigns_) {
    for (uint32_t project = 0; project < entry.duties.size(); ++project) {
      if (!HasWork(entry, project, now) || !MayServe(worker, entry, project, now)) continue;
      if (!IsSmall(entry, project)) return worker.leases.empty() ? free : 0;
      ++small;
    }
  }
  const size_t takers =
      std::ranges::count_if(workers_, [&](auto& each) { return FreeSlots(each.second) > 0; });
  return std::max<size_t>(1, free / std::max<size_t>(1, (small + takers - 1) / takers));
}

// A project that the worker has built, or else the one with the fewest workers.
std::optional<uint32_t> Dispatcher::ChooseProject(const Entry& entry, const Worker& worker,
                                                  double now) const {
  const std::set<std::string_view> held(worker.pull.held.begin(), worker.pull.held.end());
  std::optional<std::tuple<bool, int, bool, uint32_t>> best;
  for (uint32_t project = 0; project < entry.duties.size(); ++project) {
    if (!HasWork(entry, project, now) || !MayServe(worker, entry, project, now)) continue;
    const std::tuple rank(!held.contains(entry.campaign->record().projects[project].key),
                          entry.duties[project].leases, IsSmall(entry, project), project);
    if (!best || rank < *best) best = rank;
  }
  return best ? std::optional(std::get<uint32_t>(*best)) : std::nullopt;
}

std::map<std::string, int> Dispatcher::LeasesByUser() const {
  std::map<std::string, int> leases;
  for (const auto& [id, entry] : campaigns_) leases[entry.campaign->record().owner] += entry.leases;
  return leases;
}

size_t Dispatcher::ShardSize(const Entry& entry, uint32_t project, const Worker& worker) const {
  const CampaignOptions& options = entry.campaign->record().options;
  if (!options.techniques.schema) return kPlainShardForEachSlot * worker.pull.slots;
  if (options.first > 0) return kLeastShard;
  size_t waiting = 0;
  for (uint32_t each = 0; each < entry.duties.size(); ++each)
    waiting += entry.campaign->job(each).queue.waiting();
  const size_t free_workers =
      std::max<size_t>(1, workers_.size() - std::min(workers_.size(), leases_.size()));
  const size_t most = std::clamp(waiting / free_workers, kLeastShard, kMostShard);
  // Equal parts, so that no small rest pays for a schema of its own.
  const size_t here = entry.campaign->job(project).queue.waiting();
  return here / std::max<size_t>(1, (here + most / 2) / most);
}

// The user with the fewest workers goes first, and among that user's campaigns likewise.
std::optional<message::Assignment> Dispatcher::Assign(const message::Pull& pull, double now) {
  if (!workers_.contains(pull.worker)) return std::nullopt;
  const Worker& worker = workers_.at(pull.worker);
  const uint32_t slots = SlotsForNext(worker, now);
  if (slots == 0) return std::nullopt;
  std::map<std::string, int> leases = LeasesByUser();
  std::optional<std::tuple<int, double, int, double, Entry*, uint32_t>> best;
  for (auto& [id, entry] : campaigns_) {
    const std::optional<uint32_t> project = ChooseProject(entry, worker, now);
    if (!project) continue;
    const std::string& user = entry.campaign->record().owner;
    const std::tuple rank(leases[user], last_served_[user], entry.leases, entry.last_served, &entry,
                          *project);
    if (!best || rank < *best) best = rank;
  }
  if (!best) return std::nullopt;
  Entry& entry = *std::get<Entry*>(*best);
  const uint32_t project = std::get<uint32_t>(*best);
  Batch batch;
  if (!entry.campaign->NeedsBaseline(project)) {
    batch = entry.campaign->job(project).queue.Take(ShardSize(entry, project, worker),
                                                    kPlainShardForEachSlot * worker.pull.slots);
  }
  return Grant({pull.worker, entry.campaign->record().id, project, std::move(batch), now,
                pull.thread, slots});
}

message::Assignment Dispatcher::Grant(Lease lease) {
  Worker& worker = workers_.at(lease.worker);
  Entry& entry = campaigns_.at(lease.campaign);
  const uint32_t project = lease.project;
  const CampaignRecord& record = entry.campaign->record();
  const LiveCampaign::Job& job = entry.campaign->job(project);
  message::Assignment assignment{RandomName(),  record.id, project, record.projects[project].key,
                                 job.toolchain, job.suite};
  const bool is_baseline = lease.batch.patches.empty();
  if (!is_baseline) assignment.shard = entry.campaign->MakeShard(project, lease.batch);
  assignment.slots = lease.slots < worker.pull.slots ? lease.slots : 0;
  assignment.among_many = record.projects.size() > 1;
  entry.duties[project].preparing = is_baseline;
  ++entry.duties[project].leases;
  ++entry.leases;
  // A baseline is no turn, or a new campaign would wait for a second one.
  if (!is_baseline) entry.last_served = last_served_[record.owner] = lease.granted;
  worker.last_seen = lease.granted;
  worker.leases.insert(assignment.lease);
  assignment.owner = record.owner;
  leases_[assignment.lease] = std::move(lease);
  return assignment;
}

bool Dispatcher::IsOverdue(const Lease& lease, double factor, double now) const {
  return lease.testing_since &&
         now - *lease.testing_since >
             factor * std::max(policy_.share_after_seconds, *lease.testing_since - lease.granted);
}

std::optional<message::Assignment> Dispatcher::TakeOver(const message::Pull& pull, double now) {
  if (!workers_.contains(pull.worker)) return std::nullopt;
  const Worker& worker = workers_.at(pull.worker);
  Lease* slowest = nullptr;
  for (auto& [id, lease] : leases_) {
    Entry& entry = campaigns_.at(lease.campaign);
    if (!IsOverdue(lease, 1, now) || entry.campaign->record().ended() ||
        !MayServe(worker, entry, lease.project, now))
      continue;
    entry.campaign->job(lease.project).queue.Prune(lease.batch);
    if (lease.batch.patches.size() >
        (slowest == nullptr ? lease.slots : slowest->batch.patches.size()))
      slowest = &lease;
  }
  if (slowest == nullptr || FreeSlots(worker) == 0) return std::nullopt;
  Entry& entry = campaigns_.at(slowest->campaign);
  Batch half = SplitOff(slowest->batch);
  for (const uint32_t patch : half.patches)
    slowest->withdrawn.push_back(*entry.campaign->job(slowest->project).queue[patch].id);
  return Grant({pull.worker, slowest->campaign, slowest->project, std::move(half), now, pull.thread,
                FreeSlots(worker)});
}

bool Dispatcher::ShouldYield(const Lease& lease, double now) const {
  if (!IsOverdue(lease, 2, now)) return false;
  const Worker& worker = workers_.at(lease.worker);
  // It then comes back with the slots that its neighbours have left.
  if (FreeSlots(worker) >= lease.slots && !HasWaitingWork(now) &&
      lease.batch.patches.size() > lease.slots)
    return true;
  return std::ranges::any_of(campaigns_, [&](const auto& other) {
    return other.second.leases == 0 && ChooseProject(other.second, worker, now);
  });
}

message::Receipt Dispatcher::Accept(const message::Report& report, double now) {
  LiveCampaign* campaign = Find(report.campaign);
  if (campaign == nullptr) {
    End(report.lease, Ending::kOrderly);
    return {};
  }
  if (report.project >= campaign->record().projects.size())
    throw InputError("a report names a project that the campaign lacks");
  if (report.baseline) campaign->SetBaseline(report.project, *report.baseline);
  const auto found = leases_.find(report.lease);
  if (found == leases_.end() || found->second.campaign != report.campaign ||
      found->second.project != report.project) {
    // Its verdicts are still right. Its effort may have been counted already.
    Progress late{report.progress.outcomes, report.progress.leaves, report.progress.site_facts};
    std::erase_if(late.outcomes, [](auto& each) { return each.second.verdict == Verdict::kError; });
    campaign->Accept(report.project, late, false);
    return {};
  }
  Lease& lease = found->second;
  Entry& entry = campaigns_.at(lease.campaign);
  Duty& duty = entry.duties[lease.project];
  workers_.at(lease.worker).last_seen = now;
  if (report.sequence > lease.sequence) {
    lease.sequence = report.sequence;
    lease.phase = report.progress.phase;
    lease.wait = report.progress.wait;
    if (!lease.batch.patches.empty()) entry.verdicts.Note(report.progress.outcomes.size(), now);
    lease.made_progress |= !report.progress.outcomes.empty();
    if (!lease.testing_since && (lease.phase == "tests" || lease.phase == "plain"))
      lease.testing_since = now;
    const auto error = std::ranges::find(report.progress.outcomes, Verdict::kError,
                                         [](auto& each) { return each.second.verdict; });
    const bool has_error = error != report.progress.outcomes.end();
    if (campaign->Accept(lease.project, report.progress,
                         has_error && HasOtherFitWorker(duty, lease.worker, now))) {
      duty.unfit[lease.worker] = {error->second.message, now + kRestAfterTrouble};
    }
  }
  if (report.stage == Stage::kFailed) NoteFailure(entry, lease, report, now);
  message::Receipt receipt{true, lease.withdrawn};
  if (report.stage == Stage::kWorking && !ShouldYield(lease, now)) return receipt;
  campaign->Save();
  End(report.lease, Ending::kOrderly);
  return {};
}

void Dispatcher::NoteFailure(Entry& entry, Lease& lease, const message::Report& report,
                             double now) {
  Duty& duty = entry.duties[lease.project];
  const bool passing = report.failure == Failure::kOther;
  const bool has_other = HasOtherFitWorker(duty, lease.worker, now);
  if (has_other || !passing)
    duty.unfit[lease.worker] = {report.problem, passing ? now + kRestAfterTrouble
                                                        : std::numeric_limits<double>::infinity()};
  if (entry.campaign->NeedsBaseline(lease.project)) {
    if (!has_other || duty.unfit.size() >= kMostFailedBaselines)
      entry.campaign->Fail(lease.project, std::max(report.failure, Failure::kInput),
                           report.problem);
  } else if (policy_.sole_worker && !passing) {
    entry.campaign->Fail(lease.project, Failure::kOther, report.problem);
  } else if (passing && !has_other) {
    entry.campaign->GiveUp(lease.project, lease.batch, report.problem);
  }
}

// A shard that keeps losing its worker without a result is halved, down to the patch to blame.
void Dispatcher::End(const std::string& id, Ending ending) {
  auto node = leases_.extract(id);
  if (node.empty()) return;
  Lease& lease = node.mapped();
  workers_.at(lease.worker).leases.erase(node.key());
  Entry& entry = campaigns_.at(lease.campaign);
  Duty& duty = entry.duties[lease.project];
  --entry.leases;
  --duty.leases;
  LiveCampaign& campaign = *entry.campaign;
  if (campaign.record().ended()) return;
  const bool lost = ending == Ending::kWorkerLost;
  if (campaign.NeedsBaseline(lease.project)) {
    duty.preparing = false;
    if (lost && ++duty.lost_baselines == kMostLostBaselines) {
      campaign.Fail(lease.project, Failure::kOther,
                    fmt::format("{} workers were lost while they built the unpatched project",
                                kMostLostBaselines));
    }
    return;
  }
  PatchQueue& queue = campaign.job(lease.project).queue;
  Batch& batch = lease.batch;
  queue.Prune(batch);
  if (lost && !lease.phase.starts_with("baseline") && lease.phase != "snapshot")
    batch.strikes = lease.made_progress ? 0 : batch.strikes + 1;
  if (lost && batch.strikes >= 2 && batch.patches.size() > 1) {
    batch.strikes = 1;
    queue.GiveBack(SplitOff(batch));
  } else if (batch.patches.size() == 1 && batch.strikes > kStrikesAlone) {
    campaign.GiveUp(lease.project, batch, "each worker that tried this patch was lost");
  }
  queue.GiveBack(std::move(batch));
}

void Dispatcher::EndAll(const Worker& worker) {
  for (const std::string& id : std::set(worker.leases)) End(id, Ending::kWorkerLost);
}

void Dispatcher::Tick(double now) {
  for (auto each = workers_.begin(); each != workers_.end();) {
    const bool silent =
        !policy_.sole_worker && now - each->second.last_seen > policy_.lease_seconds;
    if (silent) EndAll(each->second);
    each = silent ? workers_.erase(each) : std::next(each);
  }
  std::erase_if(campaigns_, [](auto& each) {
    return each.second.leases == 0 && each.second.campaign->record().ended();
  });
}

std::optional<message::CampaignStatus> Dispatcher::StatusOf(const std::string& id, double now,
                                                            bool lists_projects) const {
  if (!campaigns_.contains(id)) return std::nullopt;
  const Entry& entry = campaigns_.at(id);
  const CampaignRecord& record = entry.campaign->record();
  message::CampaignStatus status{lists_projects ? record : record.WithoutProjects()};
  const Lease* oldest = nullptr;
  for (const auto& [key, lease] : leases_) {
    if (lease.campaign == id && (oldest == nullptr || lease.granted < oldest->granted))
      oldest = &lease;
  }
  if (!status.record.ended() && oldest != nullptr) {
    status.phase = oldest->phase;
    status.wait = oldest->wait;
    if (entry.duties.size() > 1) status.project = record.projects[oldest->project].name;
  } else if (!status.record.ended() && workers_.empty() && !policy_.sole_worker) {
    status.phase = "waiting for a worker";
  }
  if (!status.record.ended()) status.rate = entry.verdicts.RateAt(now);
  for (size_t project = 0; project < entry.duties.size(); ++project) {
    const LiveCampaign::Job& job = entry.campaign->job(project);
    if (!status.record.ended() && !job.failed) {
      status.leased += job.queue.leased();
      status.waiting += job.queue.undone() - job.queue.leased();
    }
    if (job.failed || policy_.sole_worker) continue;
    for (const auto& [worker, unfit] : entry.duties[project].unfit) {
      status.notes.push_back(fmt::format("worker {} does not serve {}: {}", worker,
                                         record.projects[project].name,
                                         unfit.problem.substr(0, unfit.problem.find('\n'))));
    }
  }
  return status;
}

std::vector<message::WorkerStatus> Dispatcher::Workers() const {
  std::vector<message::WorkerStatus> list;
  for (const auto& [name, worker] : workers_) {
    list.push_back({name, worker.pull.slots});
    for (const std::string& id : worker.leases) {
      const Lease& lease = leases_.at(id);
      list.back() = {name, worker.pull.slots, lease.campaign, lease.phase,
                     list.back().patches + lease.batch.patches.size()};
    }
  }
  return list;
}

}  // namespace patchsieve
