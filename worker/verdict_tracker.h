// Each patch's way through the tests on a schema, up to its verdict. Not safe for several threads.
#pragma once

#include <optional>

#include "worker/engine.h"

namespace patchsieve {

class VerdictTracker {
 public:
  VerdictTracker(const PreparedProject& project, const SharedBuild& build, ShardOutcomes& outcomes);

  // The patches whose verdict may still depend on this test. Of those that are the same code, the
  // first stands for all, here and in the calls below.
  std::vector<size_t> WaitingFor(size_t test) const;
  bool IsAlive(size_t patch) const { return members_[patch].alive; }
  void DropWithdrawn();

  // These patches shared one run of the test, at the end of this way through its tree.
  void Conclude(size_t test, const std::vector<size_t>& patches, const TestRun& run,
                std::vector<Turn> way);

  // The patch has run by itself, for this reason. The first one stays.
  void NoteAlone(size_t patch, const char* reason);
  bool IsAlone(size_t patch) const { return members_[patch].why_alone != nullptr; }

  void FallBack(const std::vector<size_t>& patches);

  // Their result in one test counts for nothing. They fall back, unless another soon rejects them.
  void Doubt(const std::vector<size_t>& patches);

  // Decides the plausible patches that need a compile check.
  void ConfirmCompilations() const;

 private:
  struct Member {
    bool alive = false;
    size_t tests_left = 0;
    const char* why_alone = nullptr;
    Outcome outcome{Verdict::kPlausible};  // So far.
    int doubts = 0;
    bool is_twin = false;
    std::vector<size_t> twins;
  };

  std::vector<size_t> WithTwins(std::vector<size_t> patches) const;
  void Finish(size_t patch);

  const PreparedProject& project_;
  const SharedBuild& build_;
  ShardOutcomes& outcomes_;
  std::vector<Member> members_;
  std::vector<size_t> unconfirmed_;
  size_t withdrawn_count_ = 0;
  std::string salt_;
  uint64_t run_count_ = 0;
};

}  // namespace patchsieve
