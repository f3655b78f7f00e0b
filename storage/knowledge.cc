#include "storage/knowledge.h"

#include "storage/format.h"

namespace patchsieve {
namespace {

constexpr const char* kPrefix = "known/";
constexpr size_t kMostLeaves = 20000;

struct StoredVerdict {
  Outcome outcome;
  Digest test;   // The key of the test that rejected the patch.
  Digest suite;  // The list of tests that it passed, or that its row follows.

  template <class Archive>
  void serialize(Archive& archive) {
    archive(outcome, test, suite);
  }
};

// The leaves of one report, each after its test's key.
using StoredLeaves = std::vector<std::pair<Digest, Leaf>>;

}  // namespace

Knowledge::Knowledge(Database& database, const Digest& context, const BaselineSummary& baseline)
    : database_(database), prefix_(kPrefix + context + "/"), suite_(baseline.Suite()) {
  for (const TestSummary& test : baseline.tests) {
    index_of_key_[test.key] = test_keys_.size();
    key_of_name_[test.name] = test.key;
    test_keys_.push_back(test.key);
  }
}

std::optional<Outcome> Knowledge::FindVerdict(const Digest& patch, bool all_tests) const {
  auto stored = Load<StoredVerdict>(database_, prefix_ + "verdict/" + patch);
  if (!stored) return std::nullopt;
  auto& [outcome, test, suite] = *stored;
  bool holds = true;
  if (outcome.verdict == Verdict::kPlausible) {
    holds = suite == suite_ || PassedTests(patch).size() == test_keys_.size();
  } else if (outcome.verdict != Verdict::kUncompilable) {
    outcome.row = all_tests ? PresentRow(outcome.row, suite) : "";
    holds = index_of_key_.contains(test) && (!all_tests || !outcome.row.empty());
  }
  return holds ? std::optional(std::move(outcome)) : std::nullopt;
}

// Empty where the row lacks one of the present tests.
std::string Knowledge::PresentRow(const std::string& row, const Digest& list) const {
  if (row.empty() || list == suite_) return row;
  const std::vector<Digest> keys = LoadTestList(list);
  std::string present(test_keys_.size(), '?');
  for (size_t n = 0; n < keys.size(); ++n) {
    if (index_of_key_.contains(keys[n])) present[index_of_key_.at(keys[n])] = row.at(n);
  }
  return present.find('?') == std::string::npos ? present : "";
}

void Knowledge::NoteVerdict(const Digest& patch, const Outcome& outcome) {
  StoredVerdict stored{outcome};
  const bool plausible = outcome.verdict == Verdict::kPlausible;
  if (plausible || !outcome.row.empty()) stored.suite = NoteSuite();
  if (plausible) {
    NotePassedList(patch, suite_);
  } else if (key_of_name_.contains(outcome.test)) {
    stored.test = key_of_name_.at(outcome.test);
  } else if (key_of_name_.contains(ClassOfTest(outcome.test))) {
    stored.test = key_of_name_.at(ClassOfTest(outcome.test));
  }
  database_.Put(prefix_ + "verdict/" + patch, ToStored(stored));
}

// A suite's digest is also the name of its list.
const Digest& Knowledge::NoteSuite() {
  if (!noted_lists_.contains(suite_)) NoteTestList(test_keys_);
  return suite_;
}

std::vector<Digest> Knowledge::LoadTestList(const Digest& name) const {
  return Load<std::vector<Digest>>(database_, prefix_ + "tests/" + name)
      .value_or(std::vector<Digest>());
}

// Many patches pass the same tests, so each list is kept once.
Digest Knowledge::NoteTestList(const std::vector<Digest>& keys) {
  Hasher hasher;
  for (const Digest& key : keys) hasher.Add(key);
  Digest name = hasher.Finish();
  if (noted_lists_.insert(name).second) database_.Put(prefix_ + "tests/" + name, ToStored(keys));
  return name;
}

// Most patches pass nothing. A Bloom filter tells that of the mark, but never of a range of keys.
void Knowledge::NotePassedList(const Digest& patch, const Digest& list) {
  database_.Put(prefix_ + "passed/" + patch, "");
  database_.Put(prefix_ + "passed/" + patch + "/" + list, "");
}

std::vector<uint32_t> Knowledge::PassedTests(const Digest& patch) const {
  if (!database_.Get(prefix_ + "passed/" + patch)) return {};
  std::set<uint32_t> passed;
  database_.Scan(prefix_ + "passed/" + patch + "/", [&](std::string_view list, auto) {
    for (const Digest& key : LoadTestList(Digest(list))) {
      if (index_of_key_.contains(key)) passed.insert(index_of_key_.at(key));
    }
    return true;
  });
  return {passed.begin(), passed.end()};
}

void Knowledge::NoteLeaves(const std::vector<Leaf>& leaves) {
  if (leaves.empty()) return;
  StoredLeaves stored;
  for (const Leaf& leaf : leaves) stored.emplace_back(test_keys_.at(leaf.test), leaf);
  const uint64_t count = Load<uint64_t>(database_, prefix_ + "leaf-count").value_or(0);
  database_.Put(prefix_ + "leaf-count", ToStored(count + 1));
  database_.Put(prefix_ + "leaves/" + Numbered(count), ToStored(stored));
  NotePasses(leaves);
}

std::optional<uint64_t> Knowledge::ScanLeaves(uint64_t cursor, size_t bytes,
                                              const std::function<void(Leaf)>& visit) const {
  std::optional<uint64_t> next;
  size_t read = 0;
  database_.Scan(
      prefix_ + "leaves/",
      [&](std::string_view number, std::string_view value) {
        for (auto& [key, leaf] : FromStored<StoredLeaves>(value)) {
          if (!index_of_key_.contains(key)) continue;
          leaf.test = index_of_key_.at(key);
          visit(std::move(leaf));
        }
        read += value.size();
        if (read > bytes) next = std::stoull(std::string(number)) + 1;
        return !next;
      },
      Numbered(cursor));
  return next;
}

void Knowledge::NotePasses(const std::vector<Leaf>& leaves) {
  std::map<std::string_view, std::vector<uint32_t>> tests_of_patch;
  for (const Leaf& leaf : leaves) {
    if (leaf.verdict != Verdict::kPlausible) continue;
    for (const Digest& patch : leaf.patches) tests_of_patch[patch].push_back(leaf.test);
  }
  std::map<std::vector<uint32_t>, Digest> names;
  for (const auto& [patch, tests] : tests_of_patch) {
    Digest& name = names[tests];
    if (name.empty()) {
      std::vector<Digest> keys;
      for (const uint32_t test : tests) keys.push_back(test_keys_.at(test));
      name = NoteTestList(keys);
    }
    NotePassedList(Digest(patch), name);
  }
}

void Knowledge::FindSiteFacts(const std::string& path, SiteFacts& found) const {
  const auto scan = [&](const char* kind,
                        const std::function<void(uint32_t, std::string_view)>& add) {
    database_.Scan(prefix_ + kind + DigestOf(path) + "/",
                   [&](std::string_view key, std::string_view value) {
                     const auto test = index_of_key_.find(Digest(key.substr(0, key.find('/'))));
                     if (test != index_of_key_.end()) add(test->second, value);
                     // Knowing fewer costs only time, and a shard must fit in a message.
                     return found.known_leaves.size() < kMostLeaves;
                   });
  };
  scan("unreached/", [&](uint32_t test, std::string_view value) {
    found.unreached.push_back({test, path, FromStored<std::vector<uint64_t>>(value)});
  });
  scan("trail/", [&](uint32_t test, std::string_view value) {
    found.known_leaves.push_back(FromStored<KnownLeaf>(value));
    found.known_leaves.back().test = test;
    found.known_leaves.back().path = path;
  });
}

void Knowledge::NoteSiteFacts(const SiteFacts& site_facts) {
  for (const Unreached& unreached : site_facts.unreached) NoteUnreached(unreached);
  for (const KnownLeaf& leaf : site_facts.known_leaves) {
    const Digest way =
        Hasher().Add(leaf.begin).Add(leaf.end).Add(leaf.steps).Add(leaf.hash).Finish();
    database_.Put(
        prefix_ + "trail/" + DigestOf(leaf.path) + "/" + test_keys_.at(leaf.test) + "/" + way,
        ToStored(leaf));
  }
}

void Knowledge::NoteUnreached(const Unreached& unreached) {
  const std::string key =
      prefix_ + "unreached/" + DigestOf(unreached.path) + "/" + test_keys_.at(unreached.test);
  const auto known = Load<std::vector<uint64_t>>(database_, key).value_or(std::vector<uint64_t>());
  std::set<uint64_t> places(known.begin(), known.end());
  places.insert(unreached.places.begin(), unreached.places.end());
  if (places.size() > known.size())
    database_.Put(key, ToStored(std::vector(places.begin(), places.end())));
}

void Knowledge::KeepOnly(Database& database, const std::set<Digest>& contexts) {
  for (std::string from;;) {
    Digest context;
    database.Scan(
        kPrefix,
        [&](std::string_view key, auto) {
          context = key.substr(0, key.find('/'));
          return false;
        },
        from);
    if (context.empty()) return;
    if (!contexts.contains(context)) database.RemovePrefix(kPrefix + context + "/");
    from = context + "0";  // The character after the slash.
  }
}

}  // namespace patchsieve
