// The unpatched project: built and tested once, and kept on the worker's disk.
#pragma once

#include <functional>
#include <optional>

#include "core/error.h"
#include "core/job.h"
#include "project/project.h"
#include "sandbox/mirror.h"
#include "sandbox/slot_pool.h"
#include "suite/test_case.h"
#include "worker/inputs.h"

namespace patchsieve {

class Engine;
struct BaselineSite;

class UnbuildableProject : public BaselineError {
 public:
  using BaselineError::BaselineError;
};

struct Baseline {
  fs::path tree;     // The built project.
  std::string root;  // Where its commands saw it.
  std::vector<TestCase> tests;
  Digest toolchain;
  InputStamps stamps;
  std::set<std::string> sources;      // The snapshot's files that the build has read.
  std::vector<std::string> products;  // The files and folders that it has added to the snapshot.
  std::vector<std::string> overwritten;
  bool has_access_log = false;
  std::set<std::string> consulted;  // What else the build has used or missed.
  std::set<std::string> tested;     // What some test has.
  std::vector<std::string> warnings;
  double build_seconds = 0;
  int64_t build_peak_kb = 0;  // Of its largest process.

  std::vector<Edit> reference;  // The known fix, which passes each of the tests; may be empty.

  bool holds_reference = false;

  // Whether shared builds are to hold the known fix as one more patch.
  bool NeedsGuard() const { return !reference.empty() && !holds_reference; }

  // A file as the snapshot has it. Edits refer to that, and the build may have changed it.
  std::string Original(const std::string& path) const;

  // Whether neither the unpatched build nor a test has shown any interest in the edit's file.
  bool Ignores(const Edit& edit) const;

  // Whether it changes a file that only tests have used, such as an expected output.
  bool ChangesTestData(const Edit& edit) const;

  // For a plausible patch: which of its files are the input or the expected output of a test.
  std::string TestDataWarning(const std::vector<Edit>& edits) const;

  bool UsesValgrind() const;  // In any test.

  // Whether its files are still there, and all that it rests on is unchanged.
  bool IsCurrent() const;

  // For each process of a patched build, so that a patch cannot take a shared machine's memory.
  uint64_t BuildMemoryMb(const Config& config) const;

  BaselineSummary Summarize(const Config& config) const;

  template <class A>
  void serialize(A& a) {
    a(root, tests, toolchain, stamps, sources, products, overwritten, has_access_log, consulted,
      tested, warnings, build_seconds, build_peak_kb);
  }
};

// Names the folder that holds this project's build in this environment. It serves all settings of
// the tests.
Digest BaselineKey(const Project& project, const Config& config, const Engine& engine,
                   const Sandbox& sandbox);

// Nothing where the folder holds no whole baseline, or one that is not current. The engine gets
// back what it knew.
std::optional<Baseline> LoadBaseline(const BaselineSite& site);

// The same, but the built tree need not be there any more.
std::optional<BaselineSummary> RecallBaseline(const BaselineSite& site);

// Builds only if the folder holds no current build. Throws UnbuildableProject, or BaselineError
// where the project has no tests.
Baseline MakeBaseline(const BaselineSite& site, const Project& project, const FileSource& source);

// The analysis is put off until patches need a schema.
void CompleteAnalysis(const BaselineSite& site, const Baseline& baseline, const Shard& shard);

}  // namespace patchsieve
