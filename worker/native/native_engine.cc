#include "worker/native/native_engine.h"

#include <algorithm>

#include "core/archive.h"
#include "schema/diagnostics.h"
#include "worker/native/lane_job.h"
#include "worker/native/lanes.h"
#include "worker/native/project_build.h"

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

  Exit RecordBuild(Slot& slot, const Config& config, const Command& settings) override {
    build_ = RunRecordedBuild(slot, config, settings);
    return build_.exit;
  }

  Command QuickBuildSettings(const PreparedProject& project) const override {
    return patchsieve::QuickBuildSettings(project.pool.sandbox(),
                                          NativeProject{project, code_}.Savings());
  }

  std::set<fs::path> Analyze(SlotPool& pool, const Layers& built, const Config& config) override {
    Build build = std::move(build_);
    code_ = MapCode(pool, built, build, config);
    return std::move(build.tools);
  }

  std::string SaveAnalysis() const override { return Pack(code_); }
  void LoadAnalysis(std::string saved) override { code_ = Unpack<CodeMap>(std::move(saved)); }

  std::vector<std::vector<size_t>> SplitIntoLanes(const PreparedProject& project,
                                                  const Shard& shard) const override {
    return patchsieve::SplitIntoLanes({project, code_}, shard);
  }

  void Validate(const Lane& lane) const override { ValidateLane({lane.project, code_}, lane); }

 private:
  Build build_;
  CodeMap code_;
};

}  // namespace

std::unique_ptr<Engine> MakeNativeEngine() { return std::make_unique<NativeEngine>(); }

}  // namespace patchsieve
