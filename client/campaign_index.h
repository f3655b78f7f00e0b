// A campaign's verdicts by location, in under 100 bytes for each patch. Texts stay with the
// coordinator until they are asked for.
#pragma once

#include <array>
#include <boost/unordered/unordered_flat_map.hpp>
#include <map>
#include <set>

#include "client/project_files.h"

namespace patchsieve {

using VerdictCounts = std::array<uint64_t, 7>;

// By tool, and then by project.
using ToolCounts = std::map<std::string, std::map<uint32_t, VerdictCounts>>;

// A patch as it was submitted, with all that is known of it.
struct PatchDetail {
  std::string name;
  uint32_t location = 0;
  Digest id;
  Patch patch;
  Outcome outcome;
};

class CampaignIndex {
 public:
  // The first line that a patch set changes. Sets that change nothing have no path.
  struct Location {
    uint32_t project = 0;
    std::string path;
    uint32_t line = 0;

    auto operator<=>(const Location&) const = default;
  };

  // One submitted patch.
  struct PatchRef {
    uint32_t set = 0, position = 0;
  };

  struct Totals {
    std::vector<VerdictCounts> by_location;
    std::map<std::string, uint64_t> routes;
    std::map<std::string, uint64_t> fallbacks, uncaptured;  // By reason.
    std::vector<PatchRef> plausible;
    ToolCounts by_tool;
  };

  CampaignIndex(Connection& connection, std::string id)
      : connection_(connection), id_(std::move(id)), files_(connection) {}

  // Fetches what has happened since the last call.
  void Refresh();

  Totals Count() const;

  // A location keeps its index through every refresh.
  const std::vector<Location>& locations() const { return locations_; }
  uint32_t LocationOf(PatchRef ref) const { return sets_[ref.set].location; }
  Digest IdOf(PatchRef ref) const;

  // At most `most` patches of the location, the plausible ones first and the uncompilable last.
  std::vector<PatchRef> PatchesAt(uint32_t location, size_t most) const;

  // These two ask the coordinator. Details come in the order of the refs.
  std::vector<PatchDetail> Describe(const std::vector<PatchRef>& refs);
  void ScanLeaves(uint32_t project, std::vector<Digest> patches,
                  const std::function<void(const Leaf&)>& visit);

  const message::CampaignStatus& status() const { return status_; }
  // By project: those that have a baseline, and those that could not be validated.
  const std::map<uint32_t, BaselineSummary>& baselines() const { return baselines_; }
  const std::map<uint32_t, std::string>& problems() const { return problems_; }
  ProjectFiles& files() { return files_; }

 private:
  using Key = std::pair<uint64_t, uint64_t>;  // A digest's bits.

  // Patches that give the same text have one.
  struct Entry {
    Key id;
    uint32_t event = 0;  // That holds its outcome.
    uint16_t reason = 0;
    Verdict verdict = Verdict::kSkipped;
    Route by = Route::kNone;
    bool reused = false;
  };

  struct Set {
    uint32_t location = 0;
    std::vector<uint32_t> entries;
    const std::string* tool = nullptr;
  };

  static Key KeyFor(const Digest& id);
  uint32_t EntryFor(uint32_t project, const Digest& id);
  const Entry& EntryAt(PatchRef ref) const {
    return entries_[sets_[ref.set].entries[ref.position]];
  }
  void AddSet(const ProjectSet& set);
  void Apply(const Event& event);

  Connection& connection_;
  std::string id_;
  ProjectFiles files_;
  message::CampaignStatus status_;
  uint32_t cursor_ = 0;
  std::map<uint32_t, BaselineSummary> baselines_;
  std::map<uint32_t, std::string> problems_;
  std::vector<Set> sets_;
  std::vector<Entry> entries_ = {{.verdict = Verdict::kInapplicable}};  // The first is any misfit.
  std::map<uint32_t, boost::unordered_flat_map<Key, uint32_t>> entry_of_id_;  // By project.
  std::vector<Location> locations_;
  std::vector<std::vector<uint32_t>> sets_at_;  // By location.
  std::map<Location, uint32_t> index_of_location_;
  std::vector<std::string> reasons_ = {""};
  std::set<std::string> tools_;
};

}  // namespace patchsieve
