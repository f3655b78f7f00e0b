#include "worker/native/native_engine.h"

#include <algorithm>

#include "core/archive.h"
#include "schema/diagnostics.h"
#include "schema/outer_changes.h"
#include "worker/native/code/early_analysis.h"
#include "worker/native/code/project_build.h"
#include "worker/native/lane_job.h"
#include "worker/native/lanes.h"

namespace patchsieve {
namespace {

class NativeEngine : public Engine {
 public:
  std::vector<std::string> ToolVariables() const override {
    return {"CC",
            "CXX",
            "CFLAGS",
            "CXXFLAGS",
            "CPPFLAGS",
            "LDFLAGS",
            "LIBS",
            "LDLIBS",
            "CPATH",
            "C_INCLUDE_PATH",
            "CPLUS_INCLUDE_PATH",
            "LIBRARY_PATH",
            "LD_LIBRARY_PATH",
            "LD_PRELOAD",
            "PKG_CONFIG_PATH",
            "CMAKE_BUILD_TYPE",
            "ASAN_OPTIONS",
            "UBSAN_OPTIONS",
            "ASFLAGS",
            "TARGET_ARCH",
            "GLIBC_TUNABLES",
            "MALLOC_PERTURB_",
            "MALLOC_CHECK_"};
  }

  std::string FirstError(std::string_view output) const override {
    return patchsieve::FirstError(output);
  }

  // What is built already would not be compiled again, and so not be recorded.
  bool OutdateProducts(const Snapshot& snapshot, const fs::path& tree) const override {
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

  Exit RecordBuild(const BaselineSite& site, Slot& slot, const Command& settings) override {
    code_.reset();
    EarlyAnalysis early(site, slot);
    build_ = RunBaselineBuild(slot, site.config, settings, site.reuse);
    const size_t done = early.Finish();
    const auto count =
        static_cast<size_t>(std::ranges::count_if(build_.compilations, [](auto& command) {
          return !command.source.starts_with("conftest");
        }));
    is_nearly_done_ = done > 0 && count <= done + std::max(done / 2, site.pool.size());
    return std::move(build_.exit);
  }

  Command QuickBuildSettings(const PreparedProject& project) const override {
    return patchsieve::QuickBuildSettings(project.pool.sandbox(), SavingsFor(project));
  }

  std::set<fs::path> Analyze(const BaselineSite& site) override {
    code_ = MapCode(site, build_);
    return {build_.tools.begin(), build_.tools.end()};
  }

  bool HasAnalysis() const override { return code_.has_value(); }
  bool IsAnalysisNearlyDone() const override { return is_nearly_done_; }

  std::string Save() const override { return Pack(std::tie(build_, code_)); }
  void Load(std::string saved) override {
    std::tie(build_, code_) = Unpack<std::tuple<Build, std::optional<CodeMap>>>(std::move(saved));
  }

  std::vector<std::vector<size_t>> SplitIntoLanes(const PreparedProject& project,
                                                  const Shard& shard) const override {
    return patchsieve::SplitIntoLanes(AsNative(project), shard);
  }

  std::string GroupOf(const PreparedProject& project, const ShardPatch& patch) const override {
    std::string key;
    bool changes_declarations = false;
    for (const Edit& edit : patch.edits) {
      const auto facts = code_->files.find(edit.path);
      if (facts == code_->files.end() || facts->second.units.empty()) {
        if (project.baseline.Ignores(edit)) continue;
        return {};
      }
      const std::string original = project.baseline.Original(edit.path);
      const bool is_cxx = code_->units[facts->second.units.front()].command.language != "c";
      const std::string changes = OuterChanges(original, Apply(edit, original), is_cxx);
      changes_declarations |= !changes.empty();
      // With the same files edited, a build that overlooks a header repeats the same steps too.
      key += edit.path + "\n" + changes;
    }
    return changes_declarations ? key : "";
  }

  std::unique_ptr<Engine> AnalyzeCopy(const BaselineSite& site) const override {
    auto engine = std::make_unique<NativeEngine>();
    engine->build_ = build_;
    engine->Analyze(site);
    return engine;
  }

  void Validate(const Lane& lane) const override { ValidateLane(AsNative(lane.project), lane); }

 private:
  BuildSavings SavingsFor(const PreparedProject& project) const {
    return {.debug_information =
                std::ranges::none_of(project.baseline.tests, &TestCase::reads_programs),
            .archiver_plugins =
                std::ranges::none_of(build_.compilations, &CompileCommand::defers_code)};
  }

  NativeProject AsNative(const PreparedProject& project) const {
    return {project, code_.value(), SavingsFor(project)};
  }

  Build build_;
  std::optional<CodeMap> code_;
  bool is_nearly_done_ = false;
};

}  // namespace

std::unique_ptr<Engine> MakeNativeEngine() { return std::make_unique<NativeEngine>(); }

}  // namespace patchsieve
