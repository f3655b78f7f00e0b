#include "coordinator/live_campaign.h"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>
#include <random>
#include <span>
#include <utility>

#include "core/error.h"
#include "core/reason.h"
#include "core/text.h"
#include "project/config.h"
#include "storage/migration.h"

namespace patchsieve {
namespace {

using State = PatchQueue::State;

// Keeps an event, and so a reply, well below the limit of a message.
constexpr size_t kMostOutcomesInEvent = 4096;
constexpr int kMostRetries = 2;

bool IsPlain(const Outcome& outcome) { return outcome.by == Route::kPlain || outcome.checked; }

}  // namespace

Digest ContextOf(const Project& project, const BaselineSummary& baseline, bool is_from_format_1) {
  const Config config = ParseConfig(project.config, std::string(kConfigName));
  Hasher context;
  if (!is_from_format_1) context.Add("format 2");
  context.Add(DigestOf(project.snapshot))
      .Add(config.setup)
      .Add(config.build)
      .Add(baseline.toolchain);
  // A build that the sandbox hinders may fail for that reason alone.
  return context
      .Add(fmt::format("{} {} {} {}", config.sandbox.enabled, config.sandbox.network,
                       fmt::join(config.sandbox.readable, ":"),
                       fmt::join(config.sandbox.writable, ":")))
      .Finish();
}

LiveCampaign::LiveCampaign(Database& database, CampaignRecord record)
    : database_(database), store_(database), record_(std::move(record)) {
  for (size_t n = 0; n < record_.projects.size(); ++n)
    jobs_.push_back({PatchQueue(record_.options.first > 0)});
  store_.ScanSets(record_.id, 0, [&](const ProjectSet& each, size_t) {
    jobs_.at(each.project).queue.AddSet(set_count_++, each.set);
    return true;
  });
  // No worker of today would match a baseline of format 1, so such a project gets a new one.
  const uint64_t old_events = EventsOfFormat1(database, record_.id).value_or(0);
  store_.ScanEvents(record_.id, 0, [&](const Event& event, size_t) {
    Job& job = jobs_.at(event.project);
    if (event.baseline && event_count_ >= old_events) UseBaseline(event.project, *event.baseline);
    for (const auto& [id, outcome] : event.outcomes)
      job.queue.Finish(job.queue.Find(id).value(), outcome.verdict);
    job.failed |= event.failure != Failure::kNone;
    if (event.failure != Failure::kNone) job.problem = event.problem;
    ++event_count_;
    return true;
  });
  for (uint32_t project = 0; project < jobs_.size(); ++project) Admit(project);
  Save();
}

void LiveCampaign::AddSets(uint64_t first, const std::vector<ProjectSet>& sets, bool last) {
  if (first > set_count_) throw InputError("patch sets must come in order");
  const auto fresh = std::span(sets).subspan(std::min(set_count_ - first, sets.size()));
  if (!fresh.empty() && record_.state != CampaignState::kOpen)
    throw InputError("the campaign takes no more patches");
  std::map<uint32_t, Snapshot> snapshots;
  for (const auto& [project, set] : fresh) {
    if (project >= jobs_.size())
      throw InputError("a patch set names a project that the campaign lacks");
    if (!snapshots.contains(project))
      snapshots[project] = store_.GetProject(record_.projects[project].key).value().snapshot;
    for (const Patch& patch : set.patches) {
      for (const Edit& edit : patch.edits) CheckEdit(snapshots[project], edit);
      if (std::ranges::adjacent_find(patch.edits, std::greater_equal(), &Edit::path) !=
          patch.edits.end()) {
        throw InputError("a patch's edits must be sorted by path, with one for each file");
      }
    }
  }
  for (const ProjectSet& each : fresh) {
    store_.PutSet(record_.id, set_count_, each);
    jobs_[each.project].queue.AddSet(set_count_++, each.set);
  }
  for (const auto& [project, snapshot] : snapshots) Admit(project);
  if (last && record_.state == CampaignState::kOpen) record_.state = CampaignState::kRunning;
  Save();
}

void LiveCampaign::UseBaseline(uint32_t project, const BaselineSummary& baseline) {
  Job& job = jobs_[project];
  job.knowledge.emplace(
      database_, ContextOf(store_.GetProject(record_.projects[project].key).value(), baseline),
      baseline);
  job.toolchain = baseline.toolchain;
  job.suite = baseline.Suite();
  job.test_count = baseline.tests.size();
}

void LiveCampaign::SetBaseline(uint32_t project, const BaselineSummary& baseline) {
  if (!NeedsBaseline(project)) return;
  if (baseline.toolchain.empty()) throw InputError("a baseline must name its toolchain");
  UseBaseline(project, baseline);
  Event event{project, baseline};
  if (TakeFormat1Notice(database_)) {
    event.baseline->warnings.emplace_back(
        "this store holds verdicts of an earlier patchsieve, some of which may be wrong; their "
        "campaigns still show them, but they are not reused");
  }
  Log(event);
  Admit(project);
  Save();
}

void LiveCampaign::Fail(uint32_t project, Failure failure, const std::string& problem) {
  jobs_[project].failed = true;
  jobs_[project].problem = problem;
  Log({.project = project, .failure = failure, .problem = problem});
  std::vector<uint32_t> patches(jobs_[project].queue.size());
  std::iota(patches.begin(), patches.end(), 0);
  GiveUpProject(project, patches);
  Save();
}

void LiveCampaign::GiveUpProject(uint32_t project, const std::vector<uint32_t>& patches) {
  constexpr size_t kMessageBytes = 300;
  Job& job = jobs_[project];
  const Outcome error{
      .verdict = Verdict::kError,
      .message = Printable(Abridge(job.problem.substr(0, job.problem.find('\n')), kMessageBytes))};
  Event event{project};
  for (const uint32_t patch : patches) {
    if (job.queue[patch].verdict == Verdict::kSkipped) Decide(job, patch, error, event);
  }
  if (!event.outcomes.empty()) Log(event);
}

void LiveCampaign::Cancel() {
  record_.state = CampaignState::kCancelled;
  Save();
}

void LiveCampaign::Admit(uint32_t project) {
  Job& job = jobs_[project];
  if (job.failed) return GiveUpProject(project, job.queue.TakeNew());
  if (!job.knowledge) return;
  const Techniques& techniques = record_.options.techniques;
  Event event{project};
  for (const uint32_t patch : job.queue.TakeNew()) {
    auto known = record_.options.reuse
                     ? job.knowledge->FindVerdict(*job.queue[patch].id, techniques.all_tests)
                     : std::nullopt;
    if (known && (techniques.schema || IsPlain(*known))) {
      known->reused = true;
      Decide(job, patch, std::move(*known), event);
    } else {
      job.queue.Enqueue(patch);
    }
  }
  if (!event.outcomes.empty()) Log(event);
}

void LiveCampaign::Decide(Job& job, uint32_t patch, Outcome outcome, Event& event) {
  const bool is_doubtful = outcome.verdict == Verdict::kPlausible || !outcome.warning.empty();
  if (record_.options.confirm && is_doubtful && !IsPlain(outcome)) {
    job.in_check[patch] = std::move(outcome);
    return job.queue.EnqueueCheck(patch);
  }
  job.queue.Finish(patch, outcome.verdict);
  event.outcomes.emplace_back(*job.queue[patch].id, std::move(outcome));
  if (event.outcomes.size() < kMostOutcomesInEvent) return;
  Log(event);
  event.outcomes.clear();
}

bool LiveCampaign::Accept(uint32_t project, const Progress& progress, bool retry_errors) {
  Job& job = jobs_.at(project);
  record_.effort += progress.effort;
  const auto is_test = [&](const auto& item) { return item.test < job.test_count; };
  if (!std::ranges::all_of(progress.leaves, is_test) ||
      !std::ranges::all_of(progress.site_facts.unreached, is_test) ||
      !std::ranges::all_of(progress.site_facts.known_leaves, is_test)) {
    throw InputError("a report names a test that the baseline lacks");
  }
  if (!std::ranges::all_of(progress.outcomes, [&](const auto& each) {
        const std::string& row = each.second.row;
        return row.empty() ||
               (row.size() == job.test_count && row.find_first_not_of("sFT") == std::string::npos);
      })) {
    throw InputError("a report has a row that does not fit the baseline's tests");
  }
  bool retried = false;
  Event event{project};
  for (auto [id, outcome] : progress.outcomes) {
    const std::optional<uint32_t> patch = job.queue.Find(id);
    if (!patch || !job.knowledge || outcome.verdict == Verdict::kSkipped) continue;
    PatchQueue::Entry& entry = job.queue[*patch];
    const bool is_error = outcome.verdict == Verdict::kError;
    if (entry.state == State::kDone || (entry.in_check && outcome.by != Route::kPlain)) continue;
    if (is_error && retry_errors && entry.errors++ < kMostRetries) {
      retried = true;
      continue;
    }
    if (entry.in_check) outcome = Checked(job, *patch, std::move(outcome));
    if (outcome.verdict != Verdict::kError) job.knowledge->NoteVerdict(id, outcome);
    Decide(job, *patch, std::move(outcome), event);
  }
  if (job.knowledge) {
    job.knowledge->NoteLeaves(progress.leaves);
    job.knowledge->NoteSiteFacts(progress.site_facts);
  }
  if (!event.outcomes.empty()) Log(event);
  // A heartbeat alone is not worth a write.
  if (!progress.outcomes.empty() || progress.effort.builds + progress.effort.test_runs > 0) Save();
  return retried;
}

Outcome LiveCampaign::Checked(Job& job, uint32_t patch, Outcome plain) {
  Outcome first = std::move(job.in_check.extract(patch).mapped());
  const bool is_audit = job.queue[patch].verdict != Verdict::kSkipped;
  if (plain.verdict == Verdict::kError) return is_audit ? first : plain;
  record_.audited += is_audit ? 1 : 0;
  first.checked = true;
  if (Agree(first.verdict, plain.verdict)) return first;
  plain.reason = reason::kCheckDiffers;
  plain.warning = first.warning;
  plain.message = fmt::format("it was judged {} by the {}{}{}", NameOf(first.verdict),
                              NameOf(first.by), plain.message.empty() ? "" : "\n", plain.message);
  return plain;
}

void LiveCampaign::GiveUp(uint32_t project, Batch batch, const std::string& problem) {
  const PatchQueue& queue = jobs_[project].queue;
  queue.Prune(batch);
  Progress errors;
  for (const uint32_t patch : batch.patches) {
    errors.outcomes.emplace_back(*queue[patch].id,
                                 Outcome{.verdict = Verdict::kError,
                                         .by = batch.is_check ? Route::kPlain : Route::kNone,
                                         .message = problem});
  }
  Accept(project, errors, /*retry_errors=*/false);
}

Shard LiveCampaign::MakeShard(uint32_t project, const Batch& batch) const {
  const Job& job = jobs_[project];
  Shard shard{batch.is_check ? kPlainTechniques : record_.options.techniques};
  shard.techniques.all_tests = record_.options.techniques.all_tests;
  // What a schema has shown must not stand in for a build of the patch's own.
  const bool reuse = record_.options.reuse && shard.techniques.schema;
  std::set<std::string> paths;
  std::optional<uint64_t> loaded;
  PatchSet set;
  for (const uint32_t patch : batch.patches) {
    if (loaded != job.queue.SetIndexOf(patch))
      set = store_.GetSet(record_.id, loaded.emplace(job.queue.SetIndexOf(patch))).set;
    const PatchQueue::Entry& entry = job.queue[patch];
    shard.patches.push_back({*entry.id, set.patches.at(entry.position).edits});
    if (!reuse) continue;
    shard.patches.back().passed = job.knowledge->PassedTests(*entry.id);
    for (const Edit& edit : shard.patches.back().edits) paths.insert(edit.path);
  }
  for (const std::string& path : paths) job.knowledge->FindSiteFacts(path, shard.site_facts);
  return shard;
}

bool LiveCampaign::NeedsBaseline(uint32_t project) const {
  return !jobs_[project].failed && !jobs_[project].knowledge;
}

bool LiveCampaign::HasWaitingPatches(uint32_t project) const {
  const Job& job = jobs_[project];
  return !job.failed && job.queue.waiting() > 0 && !HasEnough(job);
}

bool LiveCampaign::HasEnough(const Job& job) const {
  if (job.failed) return true;
  if (!job.knowledge || !job.in_check.empty()) return false;
  return job.queue.undone() == 0 ||
         (record_.options.first > 0 && job.queue.HasFirstPlausible(record_.options.first));
}

void LiveCampaign::Log(const Event& event) { store_.PutEvent(record_.id, event_count_++, event); }

// Picks among the verdicts of every route, since a build of its own may still use a fork server.
void LiveCampaign::StartAudit() {
  audit_started_ = true;
  const uint64_t wanted = record_.options.audit - std::min(record_.audited, record_.options.audit);
  if (wanted == 0) return;
  std::map<std::pair<uint32_t, uint32_t>, Outcome> open;
  store_.ScanEvents(record_.id, 0, [&](const Event& event, size_t) {
    for (const auto& [id, outcome] : event.outcomes) {
      const std::pair key(event.project, jobs_[event.project].queue.Find(id).value());
      open[key] = outcome;
      if (outcome.checked || outcome.reason == reason::kCheckDiffers ||
          outcome.verdict == Verdict::kError || jobs_[event.project].failed)
        open.erase(key);
    }
    return true;
  });
  std::vector<std::pair<std::pair<uint32_t, uint32_t>, Outcome>> chosen;
  std::ranges::sample(open, std::back_inserter(chosen),
                      static_cast<ptrdiff_t>(std::min(wanted, open.size())),
                      std::mt19937_64(std::random_device()()));
  for (auto& [key, outcome] : chosen) {
    Job& job = jobs_[key.first];
    job.in_check[key.second] = std::move(outcome);
    job.queue.EnqueueCheck(key.second);
  }
}

void LiveCampaign::Save() {
  const auto all_enough = [&] {
    return std::ranges::all_of(jobs_, [&](const Job& job) { return HasEnough(job); });
  };
  if (record_.state == CampaignState::kRunning && all_enough()) {
    if (!audit_started_) StartAudit();
    if (all_enough()) record_.state = CampaignState::kFinished;
  }
  std::ranges::fill(record_.verdicts, 0);
  for (const Job& job : jobs_)
    std::ranges::transform(record_.verdicts, job.queue.verdicts(), record_.verdicts.begin(),
                           std::plus());
  record_.changed = MicrosecondsSince1970();
  if (std::exchange(saved_state_, record_.state) == record_.state) return store_.PutCounts(record_);
  store_.PutCampaign(record_);
}

}  // namespace patchsieve
