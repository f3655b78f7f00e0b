#include "worker/native/control_block.h"

#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <thread>

#include "core/reason.h"

namespace patchsieve {
namespace {

const char* ReasonOf(uint16_t state) {
  return state == kPsRecursed     ? reason::kCaptureFailed
         : state == kPsTooCostly  ? reason::kCaptureCost
         : state == kPsConcurrent ? reason::kConcurrency
                                  : nullptr;
}

// The program may have written anything there.
FailedCapture CaptureAt(const Schema& schema, const PsControl& control) {
  const uint32_t site = control.captured_site, variant = control.captured_variant;
  if (variant == 0) return {site};
  const bool exists =
      site < schema.sites().size() && variant <= schema.sites()[site].variants.size();
  return {site, exists ? schema.sites()[site].variants[variant - 1].patch : SIZE_MAX};
}

// `variants` has each site's leader and followers. Returns whether the leader skips its own copy.
bool ChooseLoopCopies(const std::vector<Site>& sites, const ClassRequest& request,
                      bool traces_loops, std::vector<std::vector<uint32_t>>& variants) {
  const bool needs_sites = !request.followers.empty() || (traces_loops && request.known_leaves);
  bool skips_own = false;
  std::vector<const Site*> in_use;
  for (size_t index = 0; index < sites.size(); ++index) {
    if (variants[index].size() > 1 || variants[index][0] != 0) in_use.push_back(&sites[index]);
  }
  for (size_t index = 0; index < sites.size(); ++index) {
    const Site& loop = sites[index];
    const auto overlaps = [&](const Site* site) {
      return site->file == loop.file && site->begin < loop.end && loop.begin < site->end;
    };
    if (!loop.is_loop_copy()) continue;
    const auto own = std::ranges::find(loop.loop_copies, request.leader, &Variant::patch);
    if (std::ranges::none_of(in_use, overlaps)) {
      variants[index][0] = 1;
    } else if (own != loop.loop_copies.end()) {
      skips_own |= needs_sites;
      if (!needs_sites) variants[index][0] = own - loop.loop_copies.begin() + 1;
    }
  }
  return skips_own;
}

}  // namespace

ControlBlock::ControlBlock(const Schema& schema, const ClassRequest& request, Settings settings)
    : schema_(schema) {
  const std::vector<Site>& sites = schema.sites();
  std::vector<std::vector<uint32_t>> variants(sites.size(), {0});
  size_t entry_count = sites.size();
  if (request.leader) {
    for (const VariantId& id : schema.VariantsOf(*request.leader))
      variants[id.site][0] = id.variant;
  }
  for (const size_t follower : request.followers) {
    for (const VariantId& id : schema.VariantsOf(follower)) variants[id.site].push_back(id.variant);
    entry_count += schema.VariantsOf(follower).size();
  }

  // On a deep stack, the visits of all sites are wanted.
  if (request.leader && settings.deep_stack.mb == 0)
    skips_own_loop_ = ChooseLoopCopies(sites, request, settings.traces_loops, variants);

  const auto words_for = [&](size_t entries) {
    return (sizeof(PsControl) + sites.size() * (sizeof(PsSite) + sizeof(int32_t)) +
            entries * sizeof(PsVariant)) /
               sizeof(uint64_t) +
           1;
  };
  size_t most_entries = sites.size();
  for (const Site& site : sites) most_entries += site.variants.size();
  capacity_ = words_for(most_entries) * sizeof(uint64_t);
  image_.resize(words_for(entry_count));
  auto* control = reinterpret_cast<PsControl*>(image_.data());
  *control = {.magic = kPsMagic,
              .site_count = static_cast<uint32_t>(sites.size()),
              .variant_count = static_cast<uint32_t>(entry_count),
              .deep_stack_mb = settings.deep_stack.mb,
              .visit_budget = settings.visit_budget,
              .handlers = settings.may_add_handlers ? kPsMayAddHandlers : kPsFixedHandlers,
              .may_share_memory = settings.may_share_memory,
              .may_trim_stack = settings.deep_stack.may_trim};
  if (request.known_leaves) control->trace_state = kPsTracing;
  for (size_t n = 0; request.known_leaves &&
                     n < std::min<size_t>(request.known_leaves->size(), kPsMostKnownTraces);
       ++n) {
    control->known_traces[n] = {(*request.known_leaves)[n]->steps,
                                (*request.known_leaves)[n]->hash};
  }
  for (uint32_t index = 0; index < sites.size(); ++index) {
    const Site& site = sites[index];
    ps_sites(control)[index] = {static_cast<uint32_t>(patch_of_entry_.size()),
                                static_cast<uint32_t>(variants[index].size()), 0,
                                site.is_loop_copy()};
    for (const uint32_t number : variants[index]) {
      const Variant* variant =
          number == 0 || site.is_loop_copy() ? nullptr : &site.variants[number - 1];
      const bool capturable =
          variant == nullptr ? site.original_capture && !request.opaque_originals.contains(index)
                             : variant->capture.has_value();
      ps_variants(control)[patch_of_entry_.size()] = {number, capturable};
      patch_of_entry_.push_back(variant == nullptr ? SIZE_MAX : variant->patch);
    }
  }
}

void ControlBlock::WriteTo(Fd file) {
  // A fork server has the file mapped at its first size, so that size must serve every run.
  file_ = std::move(file);
  if (ftruncate(file_.get(), static_cast<off_t>(capacity_)) != 0) ThrowErrno("the control block");
  WriteAll(file_, {reinterpret_cast<const char*>(image_.data()), image_.size() * sizeof(uint64_t)},
           "the control block");
}

PsControl ControlBlock::Header() const {
  PsControl header{};
  return pread(file_.get(), &header, sizeof header, 0) == sizeof header ? header : PsControl{};
}

void ControlBlock::WriteAt(size_t offset, const void* bytes, size_t size) const {
  if (pwrite(file_.get(), bytes, size, static_cast<off_t>(offset)) < 0)
    ThrowErrno("the control block");
}

void ControlBlock::SetVisitBudget(uint64_t visits) const {
  WriteAt(offsetof(PsControl, visit_budget), &visits, sizeof visits);
}

void ControlBlock::SetHandlers(uint32_t state) const {
  WriteAt(offsetof(PsControl, handlers), &state, sizeof state);
}

std::vector<double> ControlBlock::VisitsPerSecond(uint32_t first, uint32_t count) const {
  using Clock = std::chrono::steady_clock;
  const auto set_counting = [&](decltype(PsControl::counts_visits) on) {
    WriteAt(offsetof(PsControl, counts_visits), &on, sizeof on);
  };
  const size_t offset = sizeof(PsControl) + site_count() * sizeof(PsSite) + first * sizeof(int32_t);
  const std::vector<int32_t> asking(count, kPsAsk);
  const std::string choices = ReadAt(file_, offset, count * sizeof(int32_t));
  const std::vector<PsSite> before = SitesFrom(first, count);
  set_counting(1);
  WriteAt(offset, asking.data(), choices.size());
  const Clock::time_point start = Clock::now();
  std::this_thread::sleep_for(std::chrono::microseconds(500));
  const std::vector<PsSite> after = SitesFrom(first, count);
  const std::chrono::duration<double> span = Clock::now() - start;
  // A proof of an endless loop needs a block that has stopped changing.
  WriteAt(offset, choices.data(), choices.size());
  set_counting(0);
  std::vector<double> rates(count);
  for (size_t n = 0; n < count; ++n)
    rates[n] =
        static_cast<double>(after[n].counted_visits - before[n].counted_visits) / span.count();
  return rates;
}

std::vector<PsSite> ControlBlock::SitesFrom(uint32_t first, uint32_t count) const {
  std::vector<PsSite> entries(count);
  const auto size = static_cast<ssize_t>(count * sizeof(PsSite));
  const auto offset = static_cast<off_t>(sizeof(PsControl) + first * sizeof(PsSite));
  if (pread(file_.get(), entries.data(), size, offset) != size) entries.assign(count, {});
  return entries;
}

ClassRun ControlBlock::Read() const {
  std::vector<uint64_t> after(image_.size());
  const auto size = static_cast<ssize_t>(after.size() * sizeof(uint64_t));
  auto* written = reinterpret_cast<PsControl*>(const_cast<uint64_t*>(image_.data()));
  auto* control = reinterpret_cast<PsControl*>(after.data());
  if (pread(file_.get(), after.data(), size, 0) != size || control->magic != kPsMagic ||
      control->site_count != written->site_count ||
      control->variant_count != written->variant_count) {
    return {};
  }
  ClassRun record{.intact = true};
  if (control->open_captures != 0) record.failed_capture = CaptureAt(schema_, *control);
  if (control->trace_state != kPsNoTrace && control->trace.steps > 0)
    record.trace = {control->trace.steps, control->trace.hash};
  record.stopped = record.trace && control->trace_state == kPsArrived;
  std::set<size_t> gone;
  for (uint32_t site = 0; site < control->site_count; ++site) {
    if (ps_sites(control)[site].reached != 0) record.reached.push_back(site);
    const PsSite& entries = ps_sites(written)[site];
    for (size_t n = entries.first_entry + 1; n < entries.first_entry + entries.entry_count; ++n) {
      const PsVariant& entry = ps_variants(control)[n];
      if (entry.state == kPsFollowing || !gone.insert(patch_of_entry_[n]).second) continue;
      const auto change = entry.state == kPsChanged ? std::optional(entry.change) : std::nullopt;
      record.departures.push_back(
          {{patch_of_entry_[n], site, entry.left_at_visit, change}, ReasonOf(entry.state)});
    }
  }
  return record;
}

}  // namespace patchsieve
