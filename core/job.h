// What a coordinator gives a worker, and what comes back.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "core/outcome.h"
#include "core/patch.h"
#include "core/state_tree.h"

namespace patchsieve {

struct Techniques {
  bool schema = true;
  bool dedup = true;
  bool fork_server = true;
  bool prioritize = true;
  bool failing_first = true;  // Plain validation keeps this part of prioritization.
  // A rejected patch still runs the other tests. Its Outcome names the first test that rejected
  // it, and has a `row`, in which the tests of ShardPatch::passed are s.
  bool all_tests = false;
};

inline constexpr Techniques kPlainTechniques{false, false, false, false, true};

struct TestSummary {
  std::string name;
  Digest key;           // Of what it runs and of its limits.
  std::string command;  // Runs it from the project's root, without patchsieve.
  bool passes = false;
  bool flaky = false;
};

// The unpatched project, as a worker found it.
struct BaselineSummary {
  Digest toolchain;
  std::vector<TestSummary> tests;
  std::vector<std::string> warnings;

  // Workers may share a project only where this is the same for both.
  Digest Suite() const {
    Hasher hasher;
    for (const TestSummary& test : tests) hasher.Add(test.key);
    return hasher.Finish();
  }
};

struct ShardPatch {
  Digest id;
  std::vector<Edit> edits;
  std::vector<uint32_t> passed;  // Tests that need not run again, by their index in the baseline.
};

// Places in one file that one test does not reach, as offsets in the unpatched file.
struct Unreached {
  uint32_t test = 0;
  std::string path;
  std::vector<uint64_t> places;
};

// A leaf whose way from the root holds no address, and so means the same in any schema.
struct KnownLeaf {
  uint32_t test = 0;
  std::string path;
  uint64_t begin = 0, end = 0;  // The site, in the unpatched file.
  uint64_t steps = 0, hash = 0;
  Verdict verdict = Verdict::kSkipped;  // The test's.
  std::string message;
};

// What a project's trees have shown that holds for new patches too.
struct SiteFacts {
  std::vector<Unreached> unreached;
  std::vector<KnownLeaf> known_leaves;
};

struct Shard {
  Techniques techniques;
  std::vector<ShardPatch> patches;
  SiteFacts site_facts;
};

// A finished branch of a test's state-transition tree: patches that shared one run.
struct Leaf {
  uint32_t test = 0;
  std::vector<Digest> patches;
  Verdict verdict = Verdict::kPlausible;  // The test's.
  std::vector<Turn> way;                  // From StateTree::WayTo, for drawings of the tree.
};

struct Effort {
  uint64_t builds = 0;
  uint64_t test_runs = 0;
  uint64_t forked_runs = 0;               // Those of the test runs that a fork server started.
  uint64_t stopped_runs = 0;              // Those that stopped at a known leaf.
  std::map<std::string, double> seconds;  // By phase.

  Effort& operator+=(const Effort& other) {
    builds += other.builds;
    test_runs += other.test_runs;
    forked_runs += other.forked_runs;
    stopped_runs += other.stopped_runs;
    for (const auto& [phase, time] : other.seconds) seconds[phase] += time;
    return *this;
  }
};

// The command that has kept a worker waiting longest.
struct Wait {
  std::string what;  // Such as "the test parser"; empty where none has run for long.
  double seconds = 0;
};

// What a worker has learned since its last report.
struct Progress {
  std::vector<std::pair<Digest, Outcome>> outcomes;
  std::vector<Leaf> leaves;
  SiteFacts site_facts;
  Effort effort;
  std::string phase;
  Wait wait;
};

}  // namespace patchsieve
