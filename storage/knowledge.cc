#include "storage/knowledge.h"

#include "storage/format.h"

namespace patchsieve {
namespace {

constexpr const char* kPrefix = "known/";
constexpr size_t kMostTrails = 20000;

// With the key of the test that rejected the patch, or of the list of those that it passed.
using StoredVerdict = std::pair<Outcome, Digest>;

}  // namespace

Knowledge::Knowledge(Database& database, const Digest& context, const BaselineSummary& baseline)
    : database_(database), prefix_(kPrefix + context + "/"), suite_(baseline.Suite()) {
  for (const TestSummary& test : baseline.tests) {
    index_of_key_[test.key] = test_keys_.size();
    key_of_name_[test.name] = test.key;
    test_keys_.push_back(test.key);
  }
}

std::optional<Outcome> Knowledge::FindVerdict(const Digest& patch) const {
  auto stored = Load<StoredVerdict>(database_, prefix_ + "verdict/" + patch);
  if (!stored) return std::nullopt;
  const auto& [outcome, basis] = *stored;
  const bool holds = outcome.verdict == Verdict::kUncompilable ||
                     (outcome.verdict == Verdict::kPlausible
                          ? basis == suite_ || PassedTests(patch).size() == test_keys_.size()
                          : index_of_key_.contains(basis));
  return holds ? std::optional(outcome) : std::nullopt;
}

void Knowledge::NoteVerdict(const Digest& patch, const Outcome& outcome) {
  Digest basis;
  if (outcome.verdict == Verdict::kPlausible) {
    basis = suite_;
    database_.Put(prefix_ + "passed/" + patch + "/" + NoteTestList(test_keys_), "");
  } else if (key_of_name_.contains(outcome.test)) {
    basis = key_of_name_.at(outcome.test);
  }
  database_.Put(prefix_ + "verdict/" + patch, ToStored(StoredVerdict(outcome, basis)));
}

// Many patches pass the same tests, so each list is kept once.
Digest Knowledge::NoteTestList(const std::vector<Digest>& keys) {
  Hasher hasher;
  for (const Digest& key : keys) hasher.Add(key);
  Digest name = hasher.Finish();
  if (noted_lists_.insert(name).second) database_.Put(prefix_ + "tests/" + name, ToStored(keys));
  return name;
}

std::vector<uint32_t> Knowledge::PassedTests(const Digest& patch) const {
  std::set<uint32_t> passed;
  database_.Scan(prefix_ + "passed/" + patch + "/", [&](std::string_view list, auto) {
    for (const Digest& key : Load<std::vector<Digest>>(database_, prefix_ + "tests/" + Digest(list))
                                 .value_or(std::vector<Digest>())) {
      if (index_of_key_.contains(key)) passed.insert(index_of_key_.at(key));
    }
    return true;
  });
  return {passed.begin(), passed.end()};
}

void Knowledge::NoteLeaves(const std::vector<Leaf>& leaves) {
  std::map<std::string_view, std::vector<uint32_t>> tests_of_patch;
  for (const Leaf& leaf : leaves) {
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
    database_.Put(prefix_ + "passed/" + Digest(patch) + "/" + name, "");
  }
}

void Knowledge::FindLandmarks(const std::string& path, Landmarks& found) const {
  const auto scan = [&](const char* kind,
                        const std::function<void(uint32_t, std::string_view)>& add) {
    database_.Scan(prefix_ + kind + DigestOf(path) + "/",
                   [&](std::string_view key, std::string_view value) {
                     const auto test = index_of_key_.find(Digest(key.substr(0, key.find('/'))));
                     if (test != index_of_key_.end()) add(test->second, value);
                     // Knowing fewer costs only time, and a shard must fit in a message.
                     return found.trails.size() < kMostTrails;
                   });
  };
  scan("unreached/", [&](uint32_t test, std::string_view value) {
    found.unreached.push_back({test, path, FromStored<std::vector<uint64_t>>(value)});
  });
  scan("trail/", [&](uint32_t test, std::string_view value) {
    found.trails.push_back(FromStored<Trail>(value));
    found.trails.back().test = test;
    found.trails.back().path = path;
  });
}

void Knowledge::NoteLandmarks(const Landmarks& landmarks) {
  for (const Unreached& unreached : landmarks.unreached) NoteUnreached(unreached);
  for (const Trail& trail : landmarks.trails) {
    const Digest way =
        Hasher().Add(trail.begin).Add(trail.end).Add(trail.steps).Add(trail.hash).Finish();
    database_.Put(
        prefix_ + "trail/" + DigestOf(trail.path) + "/" + test_keys_.at(trail.test) + "/" + way,
        ToStored(trail));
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
