#include "worker/baseline.h"

#include <fmt/format.h>

#include <algorithm>

#include "core/archive.h"
#include "core/error.h"
#include "core/text.h"
#include "suite/baseline_tests.h"
#include "worker/native/project_build.h"

namespace patchsieve {
namespace {

constexpr const char* kFactsName = "facts";

Digest EnvironmentDigest() {
  Hasher hasher;
  for (const char* name :
       {"CC", "CXX", "CFLAGS", "CXXFLAGS", "CPPFLAGS", "LDFLAGS", "LIBS", "LDLIBS", "CPATH",
        "C_INCLUDE_PATH", "CPLUS_INCLUDE_PATH", "LIBRARY_PATH", "LD_LIBRARY_PATH", "LD_PRELOAD",
        "PKG_CONFIG_PATH", "CMAKE_BUILD_TYPE", "ASAN_OPTIONS", "UBSAN_OPTIONS"}) {
    const char* value = std::getenv(name);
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

void NoteToolchain(const std::set<fs::path>& files, const fs::path& root, Baseline& baseline) {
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
      Hasher().Add(EnvironmentDigest()).Add(fmt::to_string(fmt::join(contents, ""))).Finish();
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

// What is built already would not be compiled again, and so not be recorded.
bool TouchSourcesIfBuilt(const Snapshot& snapshot, const fs::path& tree) {
  const bool built = std::ranges::any_of(snapshot, [&](const SnapshotEntry& entry) {
    if (entry.kind != SnapshotEntry::Kind::kFile) return false;
    return entry.path.ends_with(".o") || entry.path.ends_with(".a") ||
           ((entry.mode & 0100) != 0 && IsElf(tree / entry.path));
  });
  for (const SnapshotEntry& entry : snapshot) {
    if (built && entry.kind == SnapshotEntry::Kind::kFile &&
        !LanguageOfSource(entry.path).empty()) {
      fs::last_write_time(tree / entry.path, fs::file_time_type::clock::now());
    }
  }
  return built;
}

Build MustBuild(Slot& slot, const std::string& command, const Config& config, BuildKind kind) {
  Build build = RunBuild(slot, command, config, kind);
  if (build.exit.ok()) return build;
  const std::string& output = build.exit.errors;
  const bool was_confined = Contains(output, "Read-only file system");
  throw BaselineError(fmt::format(
      "the unpatched project does not build: `{}` ended with status {}\n{}{}", command,
      build.exit.status, Abridge(Trim(output), 8000),
      was_confined ? "\nBuilds may write only inside the project; see sandbox.writable." : ""));
}

Build BuildTree(const fs::path& tree, const Project& project, const Config& config,
                const FileSource& source, Slot& slot, bool touch) {
  const bool has_namespaces = slot.sandbox().machine.isolation != Isolation::kNone;
  RemoveTree(tree);
  Materialize(project.snapshot, source, tree);
  if (!has_namespaces) RefuseAbsoluteBuildFiles(project, tree);
  // The cell mounts the real one here, for builds that ask git for a version.
  if (has_namespaces && slot.sandbox().is_local &&
      fs::is_directory(fs::path(project.root) / ".git"))
    fs::create_directory(tree / ".git");
  const bool touched = touch && TouchSourcesIfBuilt(project.snapshot, tree);
  try {
    slot.EnterInPlace(tree);
    if (!config.setup.empty()) MustBuild(slot, config.setup, config, BuildKind::kPlain);
    Build build = MustBuild(slot, config.build, config, BuildKind::kRecorded);
    slot.Freeze(tree);
    return build;
  } catch (const BaselineError&) {
    // A newer source may call for a generator that is not installed.
    if (!touched) throw;
    return BuildTree(tree, project, config, source, slot, false);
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

Digest BaselineKey(const Project& project, const Config& config, const Sandbox& sandbox) {
  const char* search_path = std::getenv("PATH");
  Hasher key;
  key.Add(DigestOf(project.snapshot)).Add(DigestOf(config)).Add(sandbox.root().string());
  key.Add(EnvironmentDigest()).Add(search_path == nullptr ? "" : search_path);
  // The facts are in no stable format, so another build of patchsieve makes its own.
  return key.Add(StampOf("/proc/self/exe")).Finish();
}

std::optional<Baseline> LoadBaseline(const fs::path& folder) {
  try {
    auto baseline = Unpack<Baseline>(ReadFile(folder / kFactsName));
    baseline.tree = folder / "tree";
    if (!baseline.IsCurrent()) return std::nullopt;
    return baseline;
  } catch (const std::exception&) {
    return std::nullopt;
  }
}

Baseline MakeBaseline(const fs::path& folder, const Project& project, const Config& config,
                      const FileSource& source, SlotPool& pool,
                      const std::function<void(const std::string&)>& on_phase) {
  if (config.tests.empty()) throw BaselineError(fmt::format("{} has no [[test]]", kConfigName));
  RemoveTree(folder);
  Baseline baseline{folder / "tree", pool.sandbox().root()};
  on_phase("baseline build");
  Build build = BuildTree(baseline.tree, project, config, source, *pool.Take(), true);
  baseline.build_seconds = build.exit.seconds;
  KeepOverwrittenFiles(project.snapshot, source, folder);
  on_phase("baseline tests");
  baseline.tests = RunBaselineTests(pool, {baseline.tree}, config, baseline.warnings);
  on_phase("baseline analysis");
  baseline.code =
      MapCode(pool, {baseline.tree}, std::move(build.compilations), config, build.tools);
  NoteToolchain(build.tools, pool.sandbox().root(), baseline);
  ReplaceFile(folder / kFactsName, Pack(baseline));
  return baseline;
}

}  // namespace patchsieve
