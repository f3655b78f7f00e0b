// Which tests do not reach which sites. It holds for any schema of the same unpatched project.
#pragma once

#include <map>
#include <set>

#include "schema/weave.h"
#include "worker/reporter.h"

namespace patchsieve {

class Reach {
 public:
  Reach(const Schema& schema, const std::vector<Unreached>& known);

  // Whether the test is known to reach none of the patch's sites.
  bool Misses(size_t test, size_t patch) const;

  // Passes on what a run that the original code led has shown.
  void Report(size_t test, const std::vector<uint32_t>& reached, Reporter& reporter) const;

 private:
  const Schema& schema_;
  std::map<std::pair<size_t, std::string>, std::set<uint64_t>> known_;
};

}  // namespace patchsieve
