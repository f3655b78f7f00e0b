// Shares the workers among the campaigns, under leases. It has no clock and no socket of its own.
#pragma once

#include <chrono>
#include <map>
#include <memory>
#include <optional>
#include <set>

#include "coordinator/live_campaign.h"
#include "coordinator/rate_meter.h"
#include "protocol/messages.h"

namespace patchsieve {

struct DispatchPolicy {
  double lease_seconds = 15;
  // A shard that has been testing for this long, and for longer than its set-up took, may lose
  // half its patches to an idle worker. At twice that it may yield its worker to another user.
  double share_after_seconds = 5;
  // There is one worker, and no other will come.
  bool sole_worker = false;
};

// Times are seconds on any steady clock.
class Dispatcher {
 public:
  explicit Dispatcher(DispatchPolicy policy) : policy_(policy) {}

  void Add(std::unique_ptr<LiveCampaign> campaign, double now);
  // Null once it has ended.
  LiveCampaign* Find(const std::string& id);
  // Its sets are still arriving, so a shard made now would be needlessly small.
  void NoteArrival(const std::string& id, double now);

  // The worker is alive, and that thread of it has no lease any more.
  void Greet(const message::Pull& pull, double now);
  std::optional<message::Assignment> Assign(const message::Pull& pull, double now);
  std::optional<message::Assignment> TakeOver(const message::Pull& pull, double now);

  message::Receipt Accept(const message::Report& report, double now);

  // Ends the leases that have run out, and forgets ended campaigns and silent workers.
  void Tick(double now);

  bool HasWaitingWork(double now) const;
  // Whether this worker may still be needed.
  bool HasUseFor(const std::string& worker) const;
  std::optional<message::CampaignStatus> StatusOf(const std::string& id, double now,
                                                  bool lists_projects = true) const;
  std::vector<message::WorkerStatus> Workers() const;

 private:
  struct Unfitness {
    std::string problem;
    double until;
  };

  struct Duty {
    bool preparing = false;
    int leases = 0, lost_baselines = 0;
    std::map<std::string, Unfitness> unfit;  // By worker.
  };

  struct Entry {
    std::unique_ptr<LiveCampaign> campaign;
    std::vector<Duty> duties;  // By project.
    int leases = 0;
    double last_served = 0, last_arrival = 0;
    RateMeter verdicts;
  };

  struct Worker {
    message::Pull pull;
    double last_seen = 0;
    std::set<std::string> leases;
  };

  struct Lease {
    std::string worker, campaign;
    uint32_t project = 0;
    Batch batch;  // Empty for a baseline.
    double granted = 0;
    uint32_t thread = 0, slots = 0;
    std::optional<double> testing_since;
    uint64_t sequence = 0;
    std::string phase;
    std::vector<Digest> withdrawn;
    bool made_progress = false;
    Wait wait;
  };

  enum class Ending : uint8_t { kOrderly, kWorkerLost };

  bool HasWork(const Entry& entry, uint32_t project, double now) const;
  static bool IsFit(const Duty& duty, const std::string& worker, double now);
  bool HasOtherFitWorker(const Duty& duty, const std::string& worker, double now) const;
  static bool IsSmall(const Entry& entry, uint32_t project);
  bool MayServe(const Worker& worker, const Entry& entry, uint32_t project, double now) const;
  uint32_t FreeSlots(const Worker& worker) const;
  uint32_t SlotsForNext(const Worker& worker, double now) const;
  std::optional<uint32_t> ChooseProject(const Entry& entry, const Worker& worker, double now) const;
  std::map<std::string, int> LeasesByUser() const;
  size_t ShardSize(const Entry& entry, uint32_t project, const Worker& worker) const;
  message::Assignment Grant(Lease lease);
  bool IsOverdue(const Lease& lease, double factor, double now) const;
  bool ShouldYield(const Lease& lease, double now) const;
  void NoteFailure(Entry& entry, Lease& lease, const message::Report& report, double now);
  void End(const std::string& id, Ending ending);
  void EndAll(const Worker& worker);

  DispatchPolicy policy_;
  std::map<std::string, Entry> campaigns_;
  std::map<std::string, Worker> workers_;
  std::map<std::string, Lease> leases_;
  std::map<std::string, double> last_served_;  // By user.
};

}  // namespace patchsieve
