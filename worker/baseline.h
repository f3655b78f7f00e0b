// The unpatched project: built, tested and mapped once, and kept on the worker's disk.
#pragma once

#include <functional>
#include <map>
#include <optional>

#include "core/job.h"
#include "project/project.h"
#include "sandbox/mirror.h"
#include "sandbox/slot_pool.h"
#include "suite/test_case.h"

namespace patchsieve {

class Engine;

struct Baseline {
  fs::path tree;     // The built project.
  std::string root;  // Where its commands saw it.
  std::vector<TestCase> tests;
  Digest toolchain;
  // The size and time of each file of the toolchain, by which a change shows without reading it.
  std::map<std::string, std::string> stamps;
  std::vector<std::string> warnings;
  double build_seconds = 0;

  // A file as the snapshot has it. Edits refer to that, and the build may have changed it.
  std::string Original(const std::string& path) const;

  // Whether its files are still there, and the toolchain is still the one that built it.
  bool IsCurrent() const;

  BaselineSummary Summarize(const Config& config) const;

  template <class A>
  void serialize(A& a) {
    a(root, tests, toolchain, stamps, warnings, build_seconds);
  }
};

// Names the folder that holds this project's baseline, when it is built in this environment.
Digest BaselineKey(const Project& project, const Config& config, const Engine& engine,
                   const Sandbox& sandbox);

// Nothing where the folder holds no whole baseline, or the toolchain has changed since. The
// engine gets its analysis back.
std::optional<Baseline> LoadBaseline(const fs::path& folder, Engine& engine);

// Throws BaselineError where the project does not build or has no tests.
Baseline MakeBaseline(const fs::path& folder, const Project& project, const Config& config,
                      Engine& engine, const FileSource& source, SlotPool& pool,
                      const std::function<void(const std::string&)>& on_phase);

}  // namespace patchsieve
