// What earlier shards have shown about a schema's sites, and what this one adds to that.
#pragma once

#include <map>
#include <optional>
#include <set>

#include "worker/reporter.h"
#include "worker/shared_build.h"

namespace patchsieve {

class SiteMemory {
 public:
  // Without a reporter nothing is reported, as where the sites are not the project's.
  SiteMemory(const SharedBuild::Contents& build, const SiteFacts& known, Reporter* reporter);

  // Whether the test is known to reach none of the patch's sites.
  bool Misses(size_t test, size_t patch) const;

  // The known leaves at the patch's site. Nothing unless it has exactly one.
  std::optional<std::vector<const KnownLeaf*>> LeavesOf(size_t test, size_t patch) const;

  // `reached` comes from a run that the original code led.
  void ReportReach(size_t test, const std::vector<uint32_t>& reached) const;
  void ReportLeaf(size_t test, size_t patch, Trace trace, const TestRun& run) const;

 private:
  const SiteLocation& SiteOf(size_t patch) const {
    return build_.sites[build_.patches.at(patch).sites.front()];
  }

  const SharedBuild::Contents& build_;
  Reporter* reporter_;
  std::map<std::pair<size_t, std::string>, std::set<uint64_t>> unreached_;
  std::map<std::tuple<size_t, std::string, uint64_t, uint64_t>, std::vector<const KnownLeaf*>>
      leaves_;
};

}  // namespace patchsieve
