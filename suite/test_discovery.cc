#include "suite/test_discovery.h"

#include <fmt/format.h>

#include <map>
#include <nlohmann/json.hpp>

#include "core/error.h"

namespace patchsieve {
namespace {

void List(Lister& lister) {
  switch (lister.entry.kind) {
    case TestEntry::Kind::kCommand:
      return ListCommands(lister);
    case TestEntry::Kind::kGoogleTest:
      return ListGoogleTest(lister);
    case TestEntry::Kind::kCatch2:
      return ListCatch2(lister);
    case TestEntry::Kind::kDoctest:
      return ListDoctest(lister);
    case TestEntry::Kind::kCTest:
      return ListCTest(lister);
    case TestEntry::Kind::kMeson:
      return ListMeson(lister);
    case TestEntry::Kind::kAutomake:
      return ListAutomake(lister);
    case TestEntry::Kind::kJUnit:
      return ListJUnit(lister);
    case TestEntry::Kind::kJUnitRunner:
      return ListJUnitRunner(lister);
  }
}

}  // namespace

std::vector<Listing> DiscoverTests(Slot& slot, const Layers& built, const Config& config) {
  std::vector<Listing> listings;
  std::map<std::string, int> uses;
  for (const TestEntry& entry : config.tests) {
    Lister lister(slot, built, config, entry);
    std::vector<FoundTest>& tests = lister.listing.tests;
    try {
      List(lister);
    } catch (const nlohmann::json::exception&) {
      tests.clear();
    }
    if (tests.empty() && !lister.has_ignored)
      throw BaselineError(fmt::format("no test came from {}", lister.source));
    std::erase_if(tests, [&](const FoundTest& found) { return lister.IsIgnored(found.test.name); });
    for (FoundTest& found : tests) {
      TestCase& test = found.test;
      if (!test.input_file.empty() && !fs::is_regular_file(slot.PathOf(test.input_file))) {
        throw BaselineError(
            fmt::format("test {}: its input {} is missing", test.name, test.input_file));
      }
      if (const int use = ++uses[test.name]; use > 1) test.name += fmt::format(" ({})", use);
      if (found.by_runner) found.by_runner->name = test.name;
    }
    listings.push_back(std::move(lister.listing));
  }
  return listings;
}

}  // namespace patchsieve
