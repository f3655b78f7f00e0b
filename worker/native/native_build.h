// A built schema, as the scheduler sees it.
#pragma once

#include "worker/native/control_block.h"
#include "worker/native/schema_build.h"

namespace patchsieve {

class NativeBuild : public SharedBuild {
 public:
  NativeBuild(const NativeProject& project, BuiltSchema built, Candidates& candidates);

  const Contents& contents() const override { return contents_; }
  ClassRun Run(Slot& slot, const ClassRequest& request) const override;
  bool CompilesAlone(Slot& slot, size_t patch) const override;

 private:
  ClassRun RunOnce(Slot& slot, const ClassRequest& request,
                   ControlBlock::DeepStack deep = {}) const;
  ClassRun RunLeaderAlone(Slot& slot, const ClassRequest& request, ClassRun first) const;

  bool MayBeOutOfStack(const ClassRequest& request, const ClassRun& result) const;
  bool FailsForLargerFrames(Slot& slot, const ClassRequest& request, const ClassRun& result) const;
  bool MayNeedMoreThanDeepStack(const ControlBlock& control, size_t leader) const;

  const NativeProject& project_;
  BuiltSchema built_;
  Candidates& candidates_;
  Contents contents_;
  std::vector<std::string> woven_files_;  // And what is compiled from them. No test may read these.
  // Where weaving may have undone an optimization that decides a test.
  std::set<uint32_t> tail_recursive_sites_;
  std::set<size_t> tail_recursive_patches_;
  // Nothing bounds what a site costs under an optimizer, a sanitizer or Valgrind.
  bool knows_site_time_ = true;
};

}  // namespace patchsieve
