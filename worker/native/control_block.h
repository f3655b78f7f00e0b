// The worker's side of runtime/control.h: sets a run up, and reads what happened.
#pragma once

#include <optional>
#include <set>

#include "core/files.h"
#include "core/job.h"
#include "core/state_tree.h"
#include "runtime/control.h"
#include "schema/weave.h"

namespace patchsieve {

struct RunPlan {
  std::optional<size_t> leader;  // Without one, the original code leads.
  std::vector<size_t> followers;
  uint64_t visit_budget = 0;
  uint32_t deep_stack_mb = 0;           // If set, the stack's limit; see PsControl.
  std::set<uint32_t> opaque_originals;  // Sites whose original code must not be captured.
  // Where present, the leader leaves a trace, and the run stops at the end of one of these.
  std::optional<std::vector<const KnownLeaf*>> known_leaves;
};

struct Parting {
  Departure departure;
  PsState why;
};

struct RunRecord {
  bool intact = false;  // Otherwise the program wrote over the block, and the rest is empty.
  std::vector<Parting> partings;
  std::vector<uint32_t> reached;
  std::optional<VariantId> open_capture;  // It voids the run.
  std::optional<PsTrace> trace;
  bool arrived = false;
};

// The file is read and written, not mapped, so that no test can make the worker fault.
class ControlBlock {
 public:
  ControlBlock(const Schema& schema, const RunPlan& plan);

  void WriteTo(Fd file);

  // The rest need WriteTo first.
  PsControl Header() const;
  void SetVisitBudget(uint64_t visits) const;
  RunRecord Read() const;

 private:
  std::vector<uint64_t> image_;  // Words, for their alignment.
  std::vector<size_t> patch_of_entry_;
  size_t capacity_ = 0;
  Fd file_;
};

}  // namespace patchsieve
