#include "worker/site_memory.h"

#include <algorithm>

namespace patchsieve {
namespace {

// An added condition is reached at other times than the code beside it, and its truth means
// something else. So its place is the offset with the form in the top byte.
uint64_t PlaceOf(const Site& site) {
  const uint64_t tag = Placement::IsAddition(site.form) ? static_cast<uint64_t>(site.form) : 0;
  return tag << 56 | site.begin;
}

}  // namespace

SiteMemory::SiteMemory(const Schema& schema, const SiteFacts& known, Reporter& reporter)
    : schema_(schema), reporter_(reporter) {
  for (const Unreached& each : known.unreached)
    unreached_[{each.test, each.path}].insert(each.places.begin(), each.places.end());
  for (const KnownLeaf& each : known.known_leaves)
    leaves_[{each.test, each.path, each.begin, each.end}].push_back(&each);
}

bool SiteMemory::Misses(size_t test, size_t patch) const {
  const std::vector<VariantId>& ids = schema_.VariantsOf(patch);
  return !unreached_.empty() && !ids.empty() && std::ranges::all_of(ids, [&](const VariantId& id) {
    const Site& site = schema_.sites()[id.site];
    const auto places = unreached_.find({test, site.file->path()});
    return places != unreached_.end() && places->second.contains(PlaceOf(site));
  });
}

std::optional<std::vector<const KnownLeaf*>> SiteMemory::LeavesOf(size_t test, size_t patch) const {
  if (schema_.VariantsOf(patch).size() != 1) return std::nullopt;
  const Site& site = SiteOf(patch);
  const auto found = leaves_.find({test, site.file->path(), PlaceOf(site), site.end});
  return found == leaves_.end() ? std::vector<const KnownLeaf*>() : found->second;
}

void SiteMemory::ReportReach(size_t test, const std::vector<uint32_t>& reached) const {
  std::map<const SourceFile*, std::set<uint64_t>> missed;
  for (const Site& site : schema_.sites()) missed[site.file].insert(PlaceOf(site));
  for (const uint32_t index : reached)
    missed[schema_.sites()[index].file].erase(PlaceOf(schema_.sites()[index]));
  for (const auto& [file, places] : missed) {
    if (!places.empty())
      reporter_.AddUnreached(
          {static_cast<uint32_t>(test), file->path(), {places.begin(), places.end()}});
  }
}

void SiteMemory::ReportLeaf(size_t test, size_t patch, PsTrace trace, const TestRun& run) const {
  const Site& site = SiteOf(patch);
  reporter_.AddKnownLeaf({static_cast<uint32_t>(test), site.file->path(), PlaceOf(site), site.end,
                          trace.steps, trace.hash, run.verdict, run.message});
}

}  // namespace patchsieve
