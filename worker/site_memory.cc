#include "worker/site_memory.h"

#include <algorithm>

namespace patchsieve {

SiteMemory::SiteMemory(const SharedBuild::Contents& build, const SiteFacts& known,
                       Reporter* reporter)
    : build_(build), reporter_(reporter) {
  for (const Unreached& each : known.unreached)
    unreached_[{each.test, each.path}].insert(each.places.begin(), each.places.end());
  for (const KnownLeaf& each : known.known_leaves)
    leaves_[{each.test, each.path, each.begin, each.end}].push_back(&each);
}

bool SiteMemory::Misses(size_t test, size_t patch) const {
  const std::vector<uint32_t>& sites = build_.patches.at(patch).sites;
  return !unreached_.empty() && !sites.empty() && !build_.patches.at(patch).has_own_files &&
         std::ranges::all_of(sites, [&](uint32_t index) {
           const SiteLocation& site = build_.sites[index];
           const auto places = unreached_.find({test, site.path});
           return places != unreached_.end() && places->second.contains(site.begin);
         });
}

std::optional<std::vector<const KnownLeaf*>> SiteMemory::LeavesOf(size_t test, size_t patch) const {
  if (build_.patches.at(patch).sites.size() != 1) return std::nullopt;
  const SiteLocation& site = SiteOf(patch);
  const auto found = leaves_.find({test, site.path, site.begin, site.end});
  return found == leaves_.end() ? std::vector<const KnownLeaf*>() : found->second;
}

void SiteMemory::ReportReach(size_t test, const std::vector<uint32_t>& reached) const {
  if (reporter_ == nullptr) return;
  std::map<std::string_view, std::set<uint64_t>> missed;
  for (const SiteLocation& site : build_.sites) missed[site.path].insert(site.begin);
  for (const uint32_t index : reached)
    missed[build_.sites[index].path].erase(build_.sites[index].begin);
  for (const auto& [path, places] : missed) {
    if (!places.empty())
      reporter_->AddUnreached(
          {static_cast<uint32_t>(test), std::string(path), {places.begin(), places.end()}});
  }
}

void SiteMemory::ReportLeaf(size_t test, size_t patch, Trace trace, const TestRun& run) const {
  if (reporter_ == nullptr) return;
  const SiteLocation& site = SiteOf(patch);
  reporter_->AddKnownLeaf({static_cast<uint32_t>(test), site.path, site.begin, site.end,
                           trace.steps, trace.hash, run.verdict, run.message});
}

}  // namespace patchsieve
