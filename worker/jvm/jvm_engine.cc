#include "worker/jvm/jvm_engine.h"

#include <algorithm>
#include <numeric>

#include "core/archive.h"
#include "core/error.h"
#include "core/reason.h"
#include "core/text.h"
#include "worker/build.h"
#include "worker/jvm/jvm_build.h"

namespace patchsieve {
namespace {

bool HasFile(const Snapshot& snapshot, const std::vector<std::string>& globs) {
  return std::ranges::any_of(snapshot, [&](const SnapshotEntry& entry) {
    return entry.kind == SnapshotEntry::Kind::kFile && MatchesAny(globs, entry.path);
  });
}

bool IsJavaSource(const Edit& edit) {
  return edit.path.ends_with(".java") && !edit.path.ends_with("-info.java");
}

// A build may take any new source, and copy any new resource.
bool IsIdle(const Edit& edit, const ShardPatch& patch, const Baseline& baseline) {
  static const std::vector<std::string> kTaken = {"*.java", "*resources/*", "*META-INF/*"};
  if (!baseline.Ignores(edit) ||
      (edit.kind == Edit::Kind::kCreate && MatchesAny(kTaken, edit.path)))
    return false;
  return std::ranges::none_of(patch.edits, [&](const Edit& other) {
    return &other != &edit && IsJavaSource(other) &&
           HasWord(other.text, fs::path(edit.path).stem().string());
  });
}

// Null where `sources` then holds all the edits that count.
const char* Screen(const ShardPatch& patch, const Baseline& baseline,
                   std::vector<const Edit*>& sources) {
  for (const Edit& edit : patch.edits) {
    if (IsIdle(edit, patch, baseline)) continue;
    if (edit.kind == Edit::Kind::kDelete) return reason::kFileAddedOrRemoved;
    if (!IsJavaSource(edit)) return reason::kNotCompiled;
    if (std::ranges::count(baseline.overwritten, edit.path) > 0) return reason::kReadByBuild;
    sources.push_back(&edit);
  }
  return nullptr;
}

const char* ConstantOf(const std::string& reason) {
  return std::ranges::find(AllReasons(), reason, &ReasonEntry::name)->name.data();
}

const char* ReasonOf(CompiledPatch::Kind kind) {
  return kind == CompiledPatch::Kind::kRemovesClass        ? reason::kFileAddedOrRemoved
         : kind == CompiledPatch::Kind::kUnknownDependents ? reason::kOutsideFunction
                                                           : reason::kProbeUnclear;
}

class JvmEngine : public Engine {
 public:
  std::vector<std::string> ToolVariables() const override {
    return {"JAVA_HOME",     "CLASSPATH",        "JAVA_TOOL_OPTIONS",
            "_JAVA_OPTIONS", "JDK_JAVA_OPTIONS", "JDK_JAVAC_OPTIONS",
            "MAVEN_OPTS",    "GRADLE_OPTS",      "ANT_OPTS"};
  }

  // As javac prints it, or as Maven does.
  std::string FirstError(std::string_view output) const override {
    for (const std::string_view line : Split(output, '\n')) {
      if (Contains(line, ".java:") && (Contains(line, ": error: ") || line.starts_with("[ERROR] ")))
        return std::string(Trim(line));
    }
    return {};
  }

  // An editor may have made the classes, with another compiler.
  bool OutdateProducts(const Snapshot& snapshot, const fs::path& tree) const override {
    if (!HasFile(snapshot, {"*.class"})) return false;
    for (const SnapshotEntry& entry : snapshot) {
      if (entry.kind == SnapshotEntry::Kind::kFile && entry.path.ends_with(".java"))
        fs::last_write_time(tree / entry.path, fs::file_time_type::clock::now());
    }
    return true;
  }

  Exit RecordBuild(const BaselineSite& site, Slot& slot, const Command& settings) override {
    rehearsal_.reset();
    Exit exit = RunBuild(slot, site.config.build, site.config, settings);
    const Command finder{
        .arguments = {"/bin/sh", "-c",
                      R"(command -v javac || test -x "${JAVA_HOME:?}/bin/javac")"}};
    if (!exit.ok() && !RunTool(slot, finder, site.config).ok())
      exit.errors +=
          "\nThis is a Java project, and there is no javac on the PATH. Install a JDK, such as "
          "default-jdk-headless.";
    return exit;
  }

  std::unique_ptr<OwnBuilder> MakeOwnBuilder(const PreparedProject& /*project*/,
                                             Reporter& /*reporter*/) const override {
    return nullptr;
  }

  std::set<fs::path> Analyze(const BaselineSite& site) override {
    const SlotPool::Lease slot = site.pool.Take();
    slot->Enter({site.tree()});
    const Exit found = RunTool(
        *slot, {.arguments = {"/bin/sh", "-c", "command -v java; command -v javac"}}, site.config);
    std::set<fs::path> tools;
    // Its launchers may stay the same from one update to the next.
    for (const std::string_view path : Split(found.output, '\n'))
      tools.insert({path, fs::weakly_canonical(path).parent_path().parent_path() / "release"});
    return tools;
  }

  bool AnalyzeFor(const BaselineSite& site, const Baseline& baseline, const Shard& shard) override {
    std::set<std::string> files;
    for (const ShardPatch& patch : shard.patches) {
      std::vector<const Edit*> sources;
      if (Screen(patch, baseline, sources) != nullptr) continue;
      for (const Edit* edit : sources) files.insert(edit->path);
    }
    if (rehearsal_ &&
        std::ranges::all_of(files, [&](auto& path) { return rehearsal_->Covers(path); }))
      return false;
    site.on_phase("baseline analysis");
    try {
      rehearsal_ = Rehearse(*site.pool.Take(), site.config, baseline, files);
    } catch (const MachineError&) {
      rehearsal_.reset();
    }
    return true;
  }

  bool HasAnalysis() const override { return rehearsal_.has_value(); }

  std::string Save() const override { return Pack(rehearsal_); }
  void Load(std::string saved) override {
    rehearsal_ = Unpack<std::optional<Rehearsal>>(std::move(saved));
  }

  // Patches that are the same code must meet, and the compilation uses all slots by itself.
  std::vector<std::vector<size_t>> SplitIntoLanes(const PreparedProject& /*project*/,
                                                  const Shard& shard) const override {
    std::vector<size_t> all(shard.patches.size());
    std::iota(all.begin(), all.end(), 0);
    return {all};
  }

  // Each patch has classes of its own, so none needs a group.
  std::string GroupOf(const PreparedProject& /*project*/,
                      const ShardPatch& /*patch*/) const override {
    return {};
  }
  std::unique_ptr<Engine> AnalyzeCopy(const BaselineSite& /*site*/) const override {
    return std::make_unique<JvmEngine>();
  }

  void Validate(const Lane& lane) const override {
    if (!rehearsal_) return;
    std::vector<CompiledPatch> patches, idle;
    for (const size_t index : lane.patches) {
      CompiledPatch patch{index};
      if (const char* reason = Admit(lane, patch)) {
        lane.outcomes.FallBack(index, reason);
      } else {
        (patch.edits.empty() ? idle : patches).push_back(std::move(patch));
      }
    }
    lane.enter(LanePhase::kIsolation);
    CompilePatches(lane.project, *rehearsal_, lane.outcomes.reporter(), patches);
    std::erase_if(patches, [&](const CompiledPatch& patch) {
      if (patch.kind == CompiledPatch::Kind::kError) {
        lane.outcomes.Decide(
            patch.patch,
            {.verdict = Verdict::kUncompilable, .by = Route::kSchema, .message = patch.message});
      } else if (patch.kind != CompiledPatch::Kind::kCompiled) {
        lane.outcomes.FallBack(patch.patch, ReasonOf(patch.kind));
      }
      return patch.kind != CompiledPatch::Kind::kCompiled;
    });
    std::ranges::move(idle, std::back_inserter(patches));
    lane.enter(LanePhase::kTests);
    if (!patches.empty())
      lane.run_tests(JvmBuild(lane, rehearsal_->packs_classes, std::move(patches)));
  }

 private:
  const char* Admit(const Lane& lane, CompiledPatch& patch) const {
    if (const char* reason =
            Screen(lane.outcomes.shard().patches[patch.patch], lane.project.baseline, patch.edits))
      return reason;
    for (const Edit* edit : patch.edits) {
      if (rehearsal_->obstacles.contains(edit->path))
        return ConstantOf(rehearsal_->obstacles.at(edit->path));
    }
    return nullptr;
  }

  std::optional<Rehearsal> rehearsal_;
};

}  // namespace

bool IsJvmProject(const Project& project, const Config& config) {
  return std::ranges::any_of(config.tests, &TestEntry::is_jvm) ||
         (!HasFile(project.snapshot, {"*.c", "*.cc", "*.cpp", "*.cxx", "*.c++", "*.C"}) &&
          HasFile(project.snapshot, {"*.java"}));
}

std::unique_ptr<Engine> MakeJvmEngine() { return std::make_unique<JvmEngine>(); }

}  // namespace patchsieve
