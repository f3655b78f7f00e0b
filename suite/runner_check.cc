#include "suite/runner_check.h"

#include <algorithm>

#include "core/text.h"

namespace patchsieve {
namespace {

class RunnerCheck {
 public:
  RunnerCheck(SlotPool& pool, const Layers& built, const Config& config,
              const std::vector<Listing>& listings)
      : pool_(pool), built_(built), config_(config) {
    for (const Listing& listing : listings) {
      for (const FoundTest& found : listing.tests) items_.push_back({found, &listing});
    }
    // A test that its runner starts anyway shows the runner's lines, and not its own.
    for (Item& item : items_) {
      if (!item.found.by_runner && item.found.reported) item.found.reported->output.clear();
    }
  }

  std::vector<LearnedTest> Run(double build_seconds, std::vector<std::string>& differing) {
    LearnAlone(build_seconds);
    RunWholePrograms(*pool_.Take());
    RunInOrder(*pool_.Take());
    for (const Item& item : items_)
      written_by_tests_.insert(item.learned.footprint.written.begin(),
                               item.learned.footprint.written.end());
    for (size_t n = 0; n < items_.size(); ++n) {
      if (!Settle(n)) differing.push_back(items_[n].found.test.name);
      for (const std::string& path : items_[n].learned.footprint.written) last_writer_[path] = n;
    }
    std::vector<LearnedTest> tests;
    tests.reserve(items_.size());
    for (Item& item : items_) tests.push_back(std::move(item.learned));
    return tests;
  }

 private:
  struct Item {
    FoundTest found;  // Its test is the form in use, without earlier tests.
    const Listing* listing;
    LearnedTest learned;
    std::set<size_t> earlier;
  };

  void LearnAlone(double build_seconds) {
    std::vector<Item*> ending;
    std::vector<TestCase> tests;
    for (Item& item : items_) {
      const FoundTest& found = item.found;
      if (found.reported && found.reported->verdict == Verdict::kTimeout) {
        item.learned = AsTimedOut(config_, found.test);
      } else {
        ending.push_back(&item);
        tests.push_back(found.test);
      }
    }
    std::vector<LearnedTest> learned =
        LearnTests(pool_, built_, config_, std::move(tests), build_seconds);
    for (size_t n = 0; n < learned.size(); ++n) ending[n]->learned = std::move(learned[n]);
  }

  // A case that fails alone may need the cases before it in one process.
  void RunWholePrograms(Slot& slot) {
    std::map<const Listing*, Exit> runs;
    for (const Item& item : items_) {
      if (item.learned.verdict == Verdict::kTimeout) runs[item.listing].end = Exit::End::kTimeout;
    }
    for (Item& item : items_) {
      if (!item.listing->passed_in_whole || item.learned.verdict != Verdict::kFailed) continue;
      const auto [run, is_new] = runs.try_emplace(item.listing);
      if (is_new) {
        slot.Enter(built_);
        run->second = slot.Run({.arguments = item.found.by_runner->arguments,
                                .folder = item.found.by_runner->folder,
                                .seconds = config_.timeout_baseline,
                                .file_bytes = config_.sandbox.output_mb << 20,
                                .resident_bytes = config_.memory_mb << 20});
      }
      if (run->second.end == Exit::End::kByItself &&
          item.listing->passed_in_whole(run->second, item.found.test.name))
        item.found.reported = {Verdict::kPlausible};
    }
  }

  // Until a test has left files, the tree is the clean one.
  void RunInOrder(Slot& slot) {
    const auto lacks_runner = [](const Item& item) {
      return !item.found.reported && !item.listing->passed_in_whole &&
             !(item.found.test.jvm && item.learned.test.passes);
    };
    const auto first =
        std::ranges::find_if(items_, [](const Item& item) { return item.learned.leaves_files; });
    if (first == items_.end() || std::none_of(first + 1, items_.end(), lacks_runner)) return;
    slot.Enter(built_);
    for (auto item = first; item != items_.end(); ++item) {
      if (item->learned.verdict == Verdict::kTimeout ||
          !(lacks_runner(*item) || item->learned.leaves_files))
        continue;
      const TestRun run = RunTest(slot, built_, item->learned.test, config_,
                                  {.seconds = config_.timeout_baseline, .keeps_view = true});
      if (run.exit.end != Exit::End::kByItself) slot.Enter(built_);
      if (lacks_runner(*item))
        item->found.reported = {run.verdict,
                                MixedOutputDigest(run.exit.output + " " + run.exit.errors)};
    }
  }

  static bool Agrees(const Item& item) {
    const std::optional<Reported>& reported = item.found.reported;
    const LearnedTest& learned = item.learned;
    if (!reported || learned.test.flaky) return true;
    return (reported->verdict == Verdict::kPlausible) == learned.test.passes &&
           (reported->output.empty() || learned.output.empty() ||
            reported->output == learned.output);
  }

  // What it reads or looks for, and does not make itself.
  static std::vector<std::string> Needs(const Footprint& footprint) {
    std::vector<std::string> paths;
    for (const auto* used : {&footprint.read, &footprint.loaded, &footprint.missing})
      std::ranges::set_difference(*used, footprint.written, std::back_inserter(paths));
    return paths;
  }

  // A test that fails either way shows no difference, so its files are looked at too.
  bool NeedsRunnersFiles(const Item& item) const {
    return std::ranges::any_of(Needs(item.learned.footprint), [&](const std::string& path) {
      return item.listing->runner.written.contains(path) && !written_by_tests_.contains(path);
    });
  }

  // A library that is missing from one folder of the search path, or that folder.
  static bool IsLoadersSearch(const Footprint& footprint, const std::string& path) {
    return std::ranges::any_of(footprint.missing, [&](const std::string& each) {
      return Contains(each, ".so") && IsWithin(each, path);
    });
  }

  std::set<size_t> ProvidersOf(size_t index) const {
    const Item& item = items_[index];
    std::set<size_t> providers;
    const auto add = [&](size_t provider) {
      providers.insert(provider);
      providers.insert(items_[provider].earlier.begin(), items_[provider].earlier.end());
    };
    bool lacks_file = false;
    for (const std::string& path : Needs(item.learned.footprint)) {
      const auto writer = last_writer_.find(path);
      if (writer != last_writer_.end()) add(writer->second);
      lacks_file |= writer == last_writer_.end() && item.learned.footprint.missing.contains(path) &&
                    !IsLoadersSearch(item.learned.footprint, path);
    }
    for (size_t n = 0; !item.found.depends_on.empty() && n < items_.size(); ++n) {
      if (n != index && std::ranges::count(item.found.depends_on, items_[n].found.test.name) > 0)
        add(n);
    }
    // A test that the bug stops may write that file once it is mended.
    for (size_t n = index; lacks_file && item.learned.verdict == Verdict::kFailed && n-- > 0;) {
      lacks_file = items_[n].learned.verdict != Verdict::kFailed;
      if (!lacks_file) providers.insert(n);
    }
    return providers;
  }

  void Relearn(Item& item) {
    TestCase test = item.found.test;
    for (const size_t n : item.earlier) test.earlier.push_back(items_[n].found.test.CommandLine());
    item.learned = item.learned.verdict == Verdict::kTimeout && Agrees(item)
                       ? AsTimedOut(config_, test)
                       : LearnTest(*pool_.Take(), built_, config_, test);
  }

  // Takes ever slower ways, until the test ends as it did under its runner.
  bool Settle(size_t index) {
    Item& item = items_[index];
    // A JVM looks for each class in each folder, so what it misses shows nothing.
    if (item.found.test.jvm && Agrees(item)) return true;
    const bool needs_runner = NeedsRunnersFiles(item);
    // Once a test has an earlier one's file, it may turn out to need another.
    for (std::set<size_t> more; !std::ranges::includes(item.earlier, more = ProvidersOf(index));) {
      item.earlier.merge(more);
      Relearn(item);
    }
    if (Agrees(item) && !needs_runner) return true;
    if (item.found.by_runner) {
      item.found.test = *item.found.by_runner;
      // The runner prints its own lines, and for a whole program it gives one result.
      if (item.found.reported) item.found.reported->output.clear();
      Relearn(item);
      if (Agrees(item) || item.listing->passed_in_whole) return true;
    }
    const size_t known = item.earlier.size();
    for (size_t n = 0; n < index; ++n) {
      if (items_[n].learned.leaves_files && items_[n].learned.verdict != Verdict::kTimeout)
        item.earlier.insert(n);
    }
    if (item.earlier.size() > known) Relearn(item);
    return Agrees(item);
  }

  SlotPool& pool_;
  const Layers& built_;
  const Config& config_;
  std::vector<Item> items_;
  std::set<std::string> written_by_tests_;
  std::map<std::string, size_t> last_writer_;  // Among the settled tests.
};

}  // namespace

std::vector<LearnedTest> LearnAgainstRunners(SlotPool& pool, const Layers& built,
                                             const Config& config, double build_seconds,
                                             const std::vector<Listing>& listings,
                                             std::vector<std::string>& differing) {
  return RunnerCheck(pool, built, config, listings).Run(build_seconds, differing);
}

}  // namespace patchsieve
