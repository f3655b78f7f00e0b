// Results that outlive their campaign. They are found by content, so anyone's serve everyone.
#pragma once

#include <map>
#include <optional>
#include <set>

#include "core/job.h"
#include "storage/database.h"

namespace patchsieve {

// What is known of one project's patches, read and written in terms of its present tests.
class Knowledge {
 public:
  // `context` covers the snapshot, the build commands and the toolchain.
  Knowledge(Database& database, const Digest& context, const BaselineSummary& baseline);

  // Nothing where the stored verdict rests on a test that has changed, or misses a new one.
  // With `all_tests`, a rejection counts only where its row covers every present test.
  std::optional<Outcome> FindVerdict(const Digest& patch, bool all_tests) const;
  void NoteVerdict(const Digest& patch, const Outcome& outcome);

  // The indexes of the tests that the patch has passed, in order.
  std::vector<uint32_t> PassedTests(const Digest& patch) const;
  void NoteLeaves(const std::vector<Leaf>& leaves);

  // Visits the leaves of the present tests, the oldest first, until about `bytes` are read. Returns
  // the cursor to go on from, or nothing at the end.
  std::optional<uint64_t> ScanLeaves(uint64_t cursor, size_t bytes,
                                     const std::function<void(Leaf)>& visit) const;

  // Adds those in this file to `found`.
  void FindSiteFacts(const std::string& path, SiteFacts& found) const;
  void NoteSiteFacts(const SiteFacts& site_facts);

  // Removes all that is known in any other context.
  static void KeepOnly(Database& database, const std::set<Digest>& contexts);

 private:
  std::string PresentRow(const std::string& row, const Digest& list) const;
  void NotePasses(const std::vector<Leaf>& leaves);
  void NotePassedList(const Digest& patch, const Digest& list);
  void NoteUnreached(const Unreached& unreached);
  Digest NoteTestList(const std::vector<Digest>& keys);
  const Digest& NoteSuite();
  std::vector<Digest> LoadTestList(const Digest& name) const;

  Database& database_;
  std::string prefix_;
  std::vector<Digest> test_keys_;
  std::map<Digest, uint32_t> index_of_key_;
  std::map<std::string, Digest> key_of_name_;
  Digest suite_;
  std::set<Digest> noted_lists_;
};

}  // namespace patchsieve
