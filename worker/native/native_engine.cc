#include "worker/native/native_engine.h"

#include <algorithm>
#include <ranges>

#include "core/archive.h"
#include "schema/diagnostics.h"
#include "schema/outer_changes.h"
#include "worker/native/alone/own_builder.h"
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
    const EarlyAnalysis early(site, slot);
    build_ = RunBaselineBuild(slot, site.config, settings, site.reuse);
    return std::move(build_.exit);
  }

  std::unique_ptr<OwnBuilder> MakeOwnBuilder(const PreparedProject& project,
                                             Reporter& reporter) const override {
    return MakeStepBuilder(project, reporter,
                           QuickBuildSettings(project.pool.sandbox(), SavingsFor(project)));
  }

  std::set<fs::path> Analyze(const BaselineSite& site) override {
    code_ = MapCode(site, build_);
    return {build_.tools.begin(), build_.tools.end()};
  }

  bool AnalyzeFor(const BaselineSite& site, const Baseline& baseline, const Shard& shard) override {
    Sources unwanted = code_ ? code_->unread : Sources();
    if (!code_)
      std::ranges::copy(build_.sources | std::views::keys, std::inserter(unwanted, unwanted.end()));
    const size_t count = unwanted.size();
    for (const std::string& key : ReadersOf(shard, build_)) unwanted.erase(key);
    if (code_ && unwanted.size() == count) return false;
    site.on_phase("baseline analysis");
    for (const std::string& key : LikelyCallees(shard, build_, baseline)) unwanted.erase(key);
    // In a small project the rest costs little, and may make calls pure.
    constexpr size_t kFewSources = 4;
    constexpr double kQuickBuildSeconds = 5;
    if (unwanted.size() <= kFewSources && baseline.build_seconds < kQuickBuildSeconds)
      unwanted.clear();
    code_ = MapCode(site, build_, unwanted);
    return true;
  }

  bool HasAnalysis() const override { return code_.has_value(); }

  // Where warnings are errors, each unit is also compiled for the probe and for a plausible patch.
  bool HasDearChecks(const Shard& shard) const override {
    constexpr int kManyUnits = 8;
    const Sources readers = ReadersOf(shard, build_);
    return std::ranges::count_if(build_.compilations, [&](const CompileCommand& command) {
             return command.strictness() != CompileCommand::Strictness::kLenient &&
                    readers.contains(SourceKey(command.directory, command.source));
           }) >= kManyUnits;
  }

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
      const FileFacts* facts = code_.value().CompiledFile(edit);
      if (facts == nullptr && project.baseline.Ignores(edit)) continue;
      if (facts == nullptr) return {};
      const std::string original = project.baseline.Original(edit.path);
      const std::string changes =
          OuterChanges(original, Apply(edit, original), code_.value().IsCxx(*facts));
      changes_declarations |= !changes.empty();
      // With the same files edited, a build that overlooks a header repeats the same steps too.
      key += edit.path + "\n" + changes;
    }
    return changes_declarations ? key : "";
  }

  std::unique_ptr<Engine> AnalyzeCopy(const BaselineSite& site) const override {
    auto engine = std::make_unique<NativeEngine>();
    engine->build_ = build_;
    engine->code_ = MapCode(site, engine->build_, code_.value().unread);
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
};

}  // namespace

std::unique_ptr<Engine> MakeNativeEngine() { return std::make_unique<NativeEngine>(); }

}  // namespace patchsieve
