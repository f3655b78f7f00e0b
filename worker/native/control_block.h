// The worker's side of runtime/control.h: sets a run up, and reads what happened.
#pragma once

#include "core/files.h"
#include "runtime/control.h"
#include "schema/weave.h"
#include "worker/shared_build.h"

namespace patchsieve {

// The file is read and written, not mapped, so that no test can make the worker fault.
class ControlBlock {
 public:
  // These two are as in PsControl.
  struct DeepStack {
    uint32_t mb;
    bool may_trim;
  };
  struct Settings {
    uint64_t visit_budget;
    DeepStack deep_stack;
    bool may_add_handlers;
    bool may_share_memory;
    bool traces_loops;  // A leader that keeps a trace then leaves its own copies of them alone.
  };

  ControlBlock(const Schema& schema, const ClassRequest& request, Settings settings = {});

  // Whether the leader has a copy of a loop without sites, but runs among them: for its followers,
  // or for its trace.
  bool skips_own_loop() const { return skips_own_loop_; }

  size_t site_count() const { return schema_.sites().size(); }

  void WriteTo(Fd file);

  // The rest need WriteTo first.
  PsControl Header() const;
  void SetVisitBudget(uint64_t visits) const;
  void SetHandlers(uint32_t state) const;  // One of PsHandlers.
  // Of `count` sites from `first` on, in the next moment. Counting makes their visits far slower.
  std::vector<double> VisitsPerSecond(uint32_t first, uint32_t count) const;
  PsSite SiteAt(uint32_t site) const { return SitesFrom(site, 1).front(); }
  ClassRun Read() const;  // Without `run`.

 private:
  std::vector<PsSite> SitesFrom(uint32_t first, uint32_t count) const;
  void WriteAt(size_t offset, const void* bytes, size_t size) const;

  const Schema& schema_;
  std::vector<uint64_t> image_;  // Words, for their alignment.
  std::vector<size_t> patch_of_entry_;
  size_t capacity_ = 0;
  bool skips_own_loop_ = false;
  Fd file_;
};

}  // namespace patchsieve
