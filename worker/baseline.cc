#include "worker/baseline.h"

#include <fmt/format.h>

#include <algorithm>

#include "core/archive.h"
#include "core/error.h"
#include "core/text.h"
#include "suite/baseline_tests.h"
#include "worker/build.h"
#include "worker/engine.h"

namespace patchsieve {
namespace {

constexpr const char* kFactsName = "facts";

Digest EnvironmentDigest(const Engine& engine) {
  Hasher hasher;
  for (const std::string& name : engine.ToolVariables()) {
    const char* value = std::getenv(name.c_str());
    hasher.Add(value == nullptr ? "" : value);
  }
  return hasher.Finish();
}

std::string StampOf(const fs::path& path) {
  std::error_code missing;
  const auto size = fs::file_size(path, missing);
  return missing ? ""
                 : fmt::format("{} {}", size,
                               fs::last_write_time(path, missing).time_since_epoch().count());
}

void NoteToolchain(const std::set<fs::path>& files, const fs::path& root, const Engine& engine,
                   Baseline& baseline) {
  std::set<Digest> contents;
  for (const fs::path& file : files) {
    const std::string stamp = StampOf(file);
    if (IsWithin(file, root) || stamp.empty()) continue;
    baseline.stamps[file] = stamp;
    try {
      contents.insert(DigestOfFile(file));
    } catch (const std::system_error&) {
      contents.insert(stamp);  // A program may be executable but not readable.
    }
  }
  baseline.toolchain =
      Hasher().Add(EnvironmentDigest(engine)).Add(fmt::to_string(fmt::join(contents, ""))).Finish();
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

void RequireSuccess(const std::string& command, const Exit& exit) {
  if (exit.ok()) return;
  const std::string& output = exit.errors;
  const bool was_confined = Contains(output, "Read-only file system");
  throw BaselineError(fmt::format(
      "the unpatched project does not build: `{}` ended with status {}\n{}{}", command, exit.status,
      Abridge(Trim(output), 8000),
      was_confined ? "\nBuilds may write only inside the project; see sandbox.writable." : ""));
}

// Returns the build's time.
double BuildTree(const fs::path& tree, const Project& project, const Config& config, Engine& engine,
                 const FileSource& source, Slot& slot, bool touch) {
  const bool has_namespaces = slot.sandbox().machine.isolation != Isolation::kNone;
  RemoveTree(tree);
  Materialize(project.snapshot, source, tree);
  if (!has_namespaces) RefuseAbsoluteBuildFiles(project, tree);
  // The cell mounts the real one here, for builds that ask git for a version.
  if (has_namespaces && slot.sandbox().is_local &&
      fs::is_directory(fs::path(project.root) / ".git"))
    fs::create_directory(tree / ".git");
  const bool touched = touch && engine.OutdateProducts(project.snapshot, tree);
  try {
    slot.EnterInPlace(tree);
    if (!config.setup.empty()) RequireSuccess(config.setup, RunBuild(slot, config.setup, config));
    const Exit exit = engine.RecordBuild(slot, config);
    RequireSuccess(config.build, exit);
    slot.Freeze(tree);
    return exit.seconds;
  } catch (const BaselineError&) {
    // A newer source may call for a generator that is not installed.
    if (!touched) throw;
    return BuildTree(tree, project, config, engine, source, slot, false);
  }
}

void KeepOverwrittenFiles(const Snapshot& snapshot, const FileSource& source,
                          const fs::path& folder) {
  for (const SnapshotEntry& entry : snapshot) {
    if (entry.kind != SnapshotEntry::Kind::kFile) continue;
    const fs::path built = folder / "tree" / entry.path;
    if (fs::is_regular_file(built) && DigestOfFile(built) == entry.content) continue;
    const fs::path kept = folder / "overwritten" / entry.path;
    fs::create_directories(kept.parent_path());
    source(entry, kept);
  }
}

}  // namespace

std::string Baseline::Original(const std::string& path) const {
  const fs::path kept = tree.parent_path() / "overwritten" / path;
  return ReadFile(fs::exists(kept) ? kept : tree / path);
}

bool Baseline::IsCurrent() const {
  return fs::exists(tree) &&
         std::ranges::all_of(stamps, [](auto& file) { return StampOf(file.first) == file.second; });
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
    key.Add(test.name).Add(ReplaceAll(command, root, ".")).Add(limits);
    key.Add(fmt::format("{} {}", test.ignore_exit_status, test.own_timeout));
    summary.tests.push_back({test.name, key.Finish(), command, test.passes, test.flaky});
  }
  return summary;
}

Digest BaselineKey(const Project& project, const Config& config, const Engine& engine,
                   const Sandbox& sandbox) {
  const char* search_path = std::getenv("PATH");
  Hasher key;
  key.Add(DigestOf(project.snapshot)).Add(DigestOf(config)).Add(sandbox.root().string());
  key.Add(EnvironmentDigest(engine)).Add(search_path == nullptr ? "" : search_path);
  // The facts are in no stable format, so another build of patchsieve makes its own.
  return key.Add(StampOf("/proc/self/exe")).Finish();
}

std::optional<Baseline> LoadBaseline(const fs::path& folder, Engine& engine) {
  try {
    auto [baseline, analysis] =
        Unpack<std::pair<Baseline, std::string>>(ReadFile(folder / kFactsName));
    baseline.tree = folder / "tree";
    if (!baseline.IsCurrent()) return std::nullopt;
    engine.LoadAnalysis(std::move(analysis));
    return std::move(baseline);
  } catch (const std::exception&) {
    return std::nullopt;
  }
}

Baseline MakeBaseline(const fs::path& folder, const Project& project, const Config& config,
                      Engine& engine, const FileSource& source, SlotPool& pool,
                      const std::function<void(const std::string&)>& on_phase) {
  if (config.tests.empty()) throw BaselineError(fmt::format("{} has no [[test]]", kConfigName));
  RemoveTree(folder);
  Baseline baseline{folder / "tree", pool.sandbox().root()};
  on_phase("baseline build");
  baseline.build_seconds =
      BuildTree(baseline.tree, project, config, engine, source, *pool.Take(), true);
  KeepOverwrittenFiles(project.snapshot, source, folder);
  on_phase("baseline tests");
  baseline.tests = RunBaselineTests(pool, {baseline.tree}, config, baseline.warnings);
  on_phase("baseline analysis");
  NoteToolchain(engine.Analyze(pool, {baseline.tree}, config), pool.sandbox().root(), engine,
                baseline);
  ReplaceFile(folder / kFactsName, Pack(std::pair(baseline, engine.SaveAnalysis())));
  return baseline;
}

}  // namespace patchsieve
