// The patches of a shard that get builds of their own. They are its longest jobs, so those that are
// known early start while the schema is still being made.
#pragma once

#include <deque>
#include <thread>

#include "worker/engine.h"

namespace patchsieve {

class PlainRoute {
 public:
  PlainRoute(const PreparedProject& project, ShardOutcomes& outcomes)
      : project_(project),
        outcomes_(outcomes),
        builder_(outcomes.shard().techniques.schema
                     ? project.engine.MakeOwnBuilder(project, outcomes.reporter())
                     : nullptr) {}
  ~PlainRoute();

  // These have fallen back for good. They leave one slot to the rest of the shard. Safe to call
  // from any thread.
  void StartEarly(const std::vector<size_t>& patches);

  // Those that are neither decided nor started.
  std::vector<size_t> Waiting();

  // Decides every patch that is left. `otherwise` is the reason for those that have none.
  void Finish(const char* otherwise);

 private:
  void Enqueue(const std::vector<size_t>& patches, size_t most_threads);
  void Work();
  void Validate(size_t patch);

  const PreparedProject& project_;
  ShardOutcomes& outcomes_;
  const std::unique_ptr<OwnBuilder> builder_;
  std::mutex mutex_;
  std::set<size_t> enqueued_;
  std::deque<size_t> queue_;
  size_t working_ = 0;
  std::exception_ptr failure_;
  std::vector<std::jthread> threads_;
};

}  // namespace patchsieve
