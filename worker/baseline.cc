#include "worker/baseline.h"

#include <fmt/format.h>

#include <algorithm>
#include <future>

#include "core/archive.h"
#include "core/error.h"
#include "core/text.h"
#include "suite/baseline_tests.h"
#include "worker/build.h"
#include "worker/changed_paths.h"
#include "worker/engine.h"
#include "worker/plain.h"

namespace patchsieve {
namespace {

constexpr const char* kFactsName = "facts";
constexpr const char* kEngineName = "engine";

// All that does not depend on the tests.
struct BuiltProject {
  Baseline baseline;
  Footprint footprint;

  template <class A>
  void serialize(A& a) {
    a(baseline, footprint);
  }
};

fs::path TestFactsOf(const BaselineSite& site) {
  return site.folder / ("tests-" + Hasher()
                                       .Add(DigestOf(site.config))
                                       .Add(IdOf(site.reference))
                                       .Add(site.holds_reference)
                                       .Finish());
}

Digest EnvironmentDigest(const Engine& engine) {
  Hasher hasher;
  for (const std::string& name : engine.ToolVariables()) {
    const char* value = std::getenv(name.c_str());
    hasher.Add(value == nullptr ? "" : value);
  }
  return hasher.Finish();
}

void AddWithinRoot(const std::set<std::string>& paths, const fs::path& root,
                   std::set<std::string>& relative) {
  for (const fs::path path : paths) {
    if (IsWithin(path, root)) relative.insert(path.lexically_relative(root));
  }
}

void NoteInterests(std::vector<LearnedTest>& tests, Baseline& baseline) {
  const fs::path tree = fs::canonical(baseline.tree);
  for (LearnedTest& learned : tests) {
    const Footprint& footprint = learned.footprint;
    std::set<std::string>& used = learned.test.files;
    for (const auto* paths : {&footprint.read, &footprint.loaded, &footprint.looked_at,
                              &footprint.missing, &footprint.written})
      AddWithinRoot(*paths, baseline.root, used);
    // These may be named through links.
    for (const std::string& path : {learned.test.input_file, learned.test.expected_file}) {
      std::error_code missing;
      if (path.empty()) continue;
      const fs::path file = fs::canonical(tree / path, missing);
      AddWithinRoot({missing ? fs::weakly_canonical(tree / path) : file}, tree, used);
    }
    baseline.tested.insert(used.begin(), used.end());
  }
}

void NoteInputs(const Config& config, const Engine& engine, Footprint build,
                std::vector<LearnedTest> tests, InputReader::Scans& scans, Baseline& baseline) {
  std::set<std::string> written = build.written;
  for (const LearnedTest& each : tests)
    written.insert(each.footprint.written.begin(), each.footprint.written.end());
  InputReader inputs(baseline.tree, baseline.root, std::move(written), baseline.stamps, scans);
  baseline.toolchain = Hasher()
                           .Add(EnvironmentDigest(engine))
                           .Add(inputs.DigestOf(config.setup + "\n" + config.build,
                                                std::move(build), InputReader::Reader::kBuild))
                           .Finish();
  for (LearnedTest& each : tests) {
    each.test.inputs = inputs.DigestOf(each.test.CommandLine(), std::move(each.footprint),
                                       InputReader::Reader::kTest);
    baseline.tests.push_back(std::move(each.test));
  }
}

// Without namespaces the copy has another path, and such files would lead the build back to the
// user's own folder.
void RefuseAbsoluteBuildFiles(const Project& project, const fs::path& tree) {
  for (const SnapshotEntry& entry : project.snapshot) {
    const fs::path name = fs::path(entry.path).filename();
    const bool steers_build =
        name == "CMakeCache.txt" || name == "build.ninja" || name == "Makefile";
    if (steers_build && entry.kind == SnapshotEntry::Kind::kFile &&
        Contains(ReadFile(tree / entry.path), project.root)) {
      throw BaselineError(fmt::format(
          "{} names the project's own folder, and without namespaces a build would write there; "
          "leave it out with project.exclude, and configure in build.setup",
          entry.path));
    }
  }
}

// A runner may add to it, and it differs between workers.
std::string WithoutSearchPath(const std::string& command) {
  const char* search_path = std::getenv("PATH");
  return search_path == nullptr || !Contains(search_path, ":")
             ? command
             : ReplaceAll(command, search_path, "$PATH");
}

void RequireSuccess(const std::string& command, const Exit& exit) {
  if (exit.ok()) return;
  const std::string& output = exit.errors;
  const bool was_confined = Contains(output, "Read-only file system");
  throw UnbuildableProject(fmt::format(
      "the unpatched project does not build: `{}` ended with status {}\n{}{}", command, exit.status,
      Abridge(Trim(output), 8000),
      was_confined ? "\nBuilds may write only inside the project; see sandbox.writable." : ""));
}

struct BuiltTree {
  Exit exit;
  Footprint footprint;
  std::chrono::system_clock::time_point start = std::chrono::system_clock::now();
};

BuiltTree BuildTree(const BaselineSite& site, const Project& project, const FileSource& source,
                    Slot& slot, bool touch) {
  const fs::path tree = site.tree();
  const Config& config = site.config;
  const bool has_namespaces = slot.sandbox().machine.isolation != Isolation::kNone;
  RemoveTree(tree);
  Materialize(project.snapshot, source, tree, site.pool.size());
  if (!has_namespaces) RefuseAbsoluteBuildFiles(project, tree);
  // The cell mounts the real one here, for builds that ask git for a version.
  if (has_namespaces && slot.sandbox().is_local &&
      fs::is_directory(fs::path(project.root) / ".git"))
    fs::create_directory(tree / ".git");
  const bool touched = touch && site.engine.OutdateProducts(project.snapshot, tree);
  try {
    slot.EnterInPlace(tree, site.reuse.objects);
    BuiltTree built;
    const auto note = [&](const std::string& command, Exit exit) {
      RequireSuccess(command, exit);
      built.footprint.Add(ReadAccessLog(exit.access_log), slot.sandbox());
      built.exit = std::move(exit);
    };
    const Command logged{.calls = CallWatch::kLogOpens, .logs_variables = true};
    if (!config.setup.empty()) note(config.setup, RunBuild(slot, config.setup, config, logged));
    note(config.build, site.engine.RecordBuild(site, slot, logged));
    slot.Freeze(tree);
    return built;
  } catch (const BaselineError&) {
    // A newer source may call for a generator that is not installed.
    if (!touched) throw;
    return BuildTree(site, project, source, slot, false);
  }
}

void KeepOverwrittenFiles(const Snapshot& snapshot, const FileSource& source,
                          const fs::path& folder, std::chrono::system_clock::time_point start,
                          Baseline& baseline) {
  for (const SnapshotEntry& entry : snapshot) {
    if (entry.kind != SnapshotEntry::Kind::kFile) continue;
    const fs::path built = folder / "tree" / entry.path;
    if (fs::is_regular_file(built) &&
        (!HasChangedSince(built, start) || DigestOfFile(built) == entry.content))
      continue;
    const fs::path kept = folder / "overwritten" / entry.path;
    fs::create_directories(kept.parent_path());
    source(entry, kept);
    baseline.overwritten.push_back(entry.path);
  }
}

void NoteSourcesAndProducts(const Snapshot& snapshot, const Footprint& build, Baseline& baseline) {
  for (const SnapshotEntry& entry : snapshot) {
    if (build.read.contains(baseline.root + "/" + entry.path)) baseline.sources.insert(entry.path);
  }
  for (fs::recursive_directory_iterator file(baseline.tree); file != fs::end(file); ++file) {
    const std::string path = file->path().lexically_relative(baseline.tree);
    if (FindEntry(snapshot, path) != nullptr) continue;
    file.disable_recursion_pending();
    if (path != ".git") baseline.products.push_back(path);
  }
}

std::optional<BuiltProject> LoadBuild(const BaselineSite& site) {
  try {
    auto built = Unpack<BuiltProject>(ReadFile(site.folder / kFactsName));
    built.baseline.tree = site.tree();
    if (!built.baseline.IsCurrent()) return std::nullopt;
    site.engine.Load(ReadFile(site.folder / kEngineName));
    return built;
  } catch (const std::exception&) {
    return std::nullopt;
  }
}

BuiltProject MakeBuild(const BaselineSite& site, const Project& project, const FileSource& source) {
  const fs::path& folder = site.folder;
  Engine& engine = site.engine;
  RemoveTree(folder);
  Baseline baseline{site.tree(), site.pool.sandbox().root()};
  site.on_phase("baseline build");
  BuiltTree built = BuildTree(site, project, source, *site.pool.Take(), true);
  baseline.build_seconds = built.exit.seconds;
  baseline.build_peak_kb = built.exit.max_rss_kb;
  baseline.has_access_log = !built.exit.access_log.empty();
  if (!baseline.has_access_log) {
    baseline.warnings.emplace_back(
        "this machine does not let seccomp show what builds and tests read, so a change to a "
        "script or a variable outside the project may go unnoticed, and so may a build step that "
        "reads the patched source");
  }
  KeepOverwrittenFiles(project.snapshot, source, folder, built.start, baseline);
  NoteSourcesAndProducts(project.snapshot, built.footprint, baseline);
  for (const auto* paths :
       {&built.footprint.loaded, &built.footprint.missing, &built.footprint.written})
    AddWithinRoot(*paths, baseline.root, baseline.consulted);
  if (!baseline.has_access_log) {
    site.on_phase("baseline analysis");
    for (const fs::path& tool : engine.Analyze(site))
      built.footprint.outside[tool] = AccessLog::Use::kRead;
  }
  ReplaceFile(folder / kEngineName, engine.Save());
  return {std::move(baseline), std::move(built.footprint)};
}

InputReader::Scans SaveBuild(const BaselineSite& site, BuiltProject built) {
  InputReader::Scans scans;
  NoteInputs(site.config, site.engine, built.footprint, {}, scans, built.baseline);
  ReplaceFile(site.folder / kFactsName, Pack(built));
  return scans;
}

std::optional<Baseline> LoadTestFacts(const BaselineSite& site) {
  try {
    auto baseline = Unpack<Baseline>(ReadFile(TestFactsOf(site)));
    baseline.tree = site.tree();
    baseline.reference = site.reference;
    baseline.holds_reference = site.holds_reference;
    return baseline.stamps.AreCurrent() ? std::optional(std::move(baseline)) : std::nullopt;
  } catch (const std::exception&) {
    return std::nullopt;
  }
}

void TestKnownFix(const BaselineSite& site, Baseline& baseline, std::vector<LearnedTest>& tests) {
  site.on_phase("baseline reference");
  TestOrder no_order(baseline.tests);
  const PreparedProject project{site.config, baseline, site.engine, site.pool, no_order};
  const auto folder = site.pool.NewLayerFolder();
  FixedBuild fixed;
  {
    const SlotPool::Lease slot = site.pool.Take();
    EnterPatched(project, *slot, site.reference);
    const Exit exit = RunPatchedBuild(project, *slot, site.reference);
    if (!exit.ok())
      throw BaselineError("the known fix does not build\n" + Abridge(Trim(exit.errors), 4000));
    fixed.layers = slot->Freeze(*folder);
  }
  fixed.changed = ChangedPaths(baseline, fixed.layers);
  NoteInterests(tests, baseline);
  ApplyKnownFix(site.pool, {baseline.tree}, fixed, site.config, tests, baseline.warnings);
}

}  // namespace

bool Baseline::Ignores(const Edit& edit) const {
  if (!has_access_log || edit.kind == Edit::Kind::kDelete || sources.contains(edit.path))
    return false;
  return !consulted.contains(edit.path) && !tested.contains(edit.path);
}

bool Baseline::ChangesTestData(const Edit& edit) const {
  return has_access_log && edit.kind == Edit::Kind::kChange && tested.contains(edit.path) &&
         !sources.contains(edit.path) && !consulted.contains(edit.path);
}

std::string Baseline::TestDataWarning(const std::vector<Edit>& edits) const {
  std::vector<std::string_view> paths;
  for (const Edit& edit : edits) {
    if (tested.contains(edit.path) && !sources.contains(edit.path)) paths.push_back(edit.path);
  }
  if (paths.empty()) return {};
  return fmt::format("it changes {}, which a test reads; tests.protect would drop that edit",
                     fmt::join(paths, ", "));
}

std::string Baseline::Original(const std::string& path) const {
  const fs::path kept = tree.parent_path() / "overwritten" / path;
  return ReadFile(fs::exists(kept) ? kept : tree / path);
}

bool Baseline::UsesValgrind() const { return std::ranges::any_of(tests, &TestCase::uses_valgrind); }

bool Baseline::IsCurrent() const { return fs::exists(tree) && stamps.AreCurrent(); }

uint64_t Baseline::BuildMemoryMb(const Config& config) const {
  constexpr uint64_t kLeastMb = 2048, kFactor = 8;
  return config.build_memory_mb > 0 ? config.build_memory_mb
                                    : std::max<uint64_t>(kLeastMb, kFactor * build_peak_kb >> 10);
}

BaselineSummary Baseline::Summarize(const Config& config) const {
  BaselineSummary summary{toolchain, {}, warnings};
  const std::string limits =
      fmt::format("{} {} {} {} {} {} {} {} {} {}", config.timeout_base, config.timeout_factor,
                  config.timeout_baseline, config.memory_mb, config.sandbox.enabled,
                  config.sandbox.network, config.sandbox.processes, config.sandbox.output_mb,
                  fmt::join(config.sandbox.readable, ":"), fmt::join(config.sandbox.writable, ":"));
  for (const TestCase& test : tests) {
    const std::string command = test.CommandLine();
    Hasher key;
    key.Add(test.name)
        .Add(WithoutSearchPath(ReplaceAll(command, root, ".")))
        .Add(limits)
        .Add(test.inputs);
    key.Add(fmt::format("{} {}", test.ignore_exit_status, test.own_timeout));
    if (!reference.empty()) key.Add(IdOf(reference));
    if (test.jvm) key.Add(fmt::to_string(fmt::join(test.jvm->skipped, "\n")));
    summary.tests.push_back({test.name, key.Finish(), command, test.passes, test.flaky});
  }
  return summary;
}

Digest BaselineKey(const Project& project, const Config& config, const Engine& engine,
                   const Sandbox& sandbox) {
  const char* search_path = std::getenv("PATH");
  Hasher key;
  const Config for_build{.setup = config.setup, .build = config.build, .sandbox = config.sandbox};
  key.Add(DigestOf(project.snapshot)).Add(DigestOf(for_build)).Add(sandbox.root().string());
  key.Add(EnvironmentDigest(engine)).Add(search_path == nullptr ? "" : search_path);
  // The facts are in no stable format, so another build of patchsieve makes its own.
  return key.Add(StampOf("/proc/self/exe")).Finish();
}

std::optional<Baseline> LoadBaseline(const BaselineSite& site) {
  std::optional<Baseline> baseline = LoadTestFacts(site);
  return baseline && LoadBuild(site) ? std::move(baseline) : std::nullopt;
}

std::optional<BaselineSummary> RecallBaseline(const BaselineSite& site) {
  const std::optional<Baseline> baseline = LoadTestFacts(site);
  return baseline ? std::optional(baseline->Summarize(site.config)) : std::nullopt;
}

Baseline MakeBaseline(const BaselineSite& site, const Project& project, const FileSource& source) {
  const Config& config = site.config;
  if (config.tests.empty()) {
    throw BaselineError(
        fmt::format("{} has no [[test]]; add one, with a `command` that ends with status 0 where "
                    "the test passes",
                    kConfigName));
  }
  std::optional<BuiltProject> built = LoadBuild(site);
  // It reads the whole toolchain, which the tests need not wait for.
  std::future<InputReader::Scans> saved;
  try {
    if (!built) {
      built = MakeBuild(site, project, source);
      saved = std::async(std::launch::async, SaveBuild, std::cref(site), *built);
    }
  } catch (...) {
    RemoveTree(site.folder);
    throw;
  }
  Baseline baseline = std::move(built->baseline);
  site.on_phase("baseline tests");
  std::vector<LearnedTest> tests = RunBaselineTests(site.pool, {baseline.tree}, config,
                                                    baseline.build_seconds, baseline.warnings);
  baseline.reference = site.reference;
  baseline.holds_reference = site.holds_reference;
  if (site.holds_reference) {
    baseline.warnings.emplace_back(
        "the project builds only with the known fix, so its tests were found with that");
    ApplyKnownFix(site.pool, {baseline.tree}, {{baseline.tree}, std::set<std::string>()}, config,
                  tests, baseline.warnings);
  } else {
    if (!site.reference.empty()) TestKnownFix(site, baseline, tests);
    if (!config.failing.empty())
      ApplyFailingList(site.pool, {baseline.tree}, config, tests, baseline.warnings);
    CheckTestsLeft(tests, baseline.warnings);
  }
  NoteInterests(tests, baseline);
  InputReader::Scans scans = saved.valid() ? saved.get() : InputReader::Scans();
  NoteInputs(config, site.engine, std::move(built->footprint), std::move(tests), scans, baseline);
  ReplaceFile(TestFactsOf(site), Pack(baseline));
  return baseline;
}

void CompleteAnalysis(const BaselineSite& site, const Baseline& baseline, const Shard& shard) {
  Shard guarded;
  if (baseline.NeedsGuard()) (guarded = shard).patches.push_back({.edits = baseline.reference});
  if (site.engine.AnalyzeFor(site, baseline, baseline.NeedsGuard() ? guarded : shard))
    ReplaceFile(site.folder / kEngineName, site.engine.Save());
}

}  // namespace patchsieve
