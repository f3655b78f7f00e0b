#include "worker/jvm/rehearsal.h"

#include <fmt/format.h>

#include <algorithm>

#include "core/reason.h"
#include "core/text.h"
#include "worker/build.h"

namespace patchsieve {
namespace {

constexpr std::string_view kMarker = "patchsieve_marker_";

// A class that shows where a file's classes go. It compiles without a warning, but a build that
// checks the style of its sources will refuse it.
std::string MarkerClass(const std::string& name) {
  return fmt::format("\nfinal  class {}{{\tint Bad_name ;{}}} ", name, std::string(200, ' '));
}

std::string OuterName(const fs::path& class_file) {
  const std::string stem = class_file.stem();
  return stem.substr(0, stem.find('$', 1));
}

class Rehearser {
 public:
  Rehearser(Slot& slot, const Baseline& baseline, const std::set<std::string>& files)
      : slot_(slot), baseline_(baseline), files_(files) {}

  Rehearsal Run(const Config& config) && {
    slot_.Enter({baseline_.tree});
    const auto start = std::chrono::system_clock::now();
    for (const std::string& path : files_) {
      const bool exists = fs::exists(baseline_.tree / path);
      if (exists) markers_[path] = fmt::format("{}{}", kMarker, markers_.size());
      slot_.Write(path, exists ? baseline_.Original(path) + MarkerClass(markers_[path]) : "");
    }
    const fs::path record = slot_.sandbox().home() / "javac-calls";
    const Command settings{
        .environment = {AgentVariable(slot_.sandbox().Tool("patchsieve-helper.jar"), record)}};
    const bool builds = RunBuild(slot_, config.build, config, settings).ok();
    ReadSteps(slot_.Read(record).value_or(""));
    FindWritten(start);
    const bool is_harmless = builds && OnlyPacks();
    for (const std::string& path : files_) {
      const char* obstacle = is_harmless ? Place(path) : reason::kReadByBuild;
      if (obstacle != nullptr) rehearsal_.obstacles[path] = obstacle;
    }
    JudgeDependents();
    rehearsal_.lines_matter = std::ranges::any_of(baseline_.tested, [&](const std::string& path) {
      return path.ends_with(".class") && fs::is_regular_file(baseline_.tree / path) &&
             AsksForLines(ReadFile(baseline_.tree / path));
    });
    return std::move(rehearsal_);
  }

 private:
  std::string Absolute(const std::string& path) const { return baseline_.root / fs::path(path); }

  void ReadSteps(std::string_view fields) {
    for (AgentRecord& record : ReadAgentRecords(fields)) {
      for (const std::string& name : record['L']) loaded_.insert(OuterName(name + ".class"));
      if (!record.contains('J')) continue;
      JavacStep step = StepOf(record);
      if (!step.sources.empty()) rehearsal_.steps.push_back(std::move(step));
    }
  }

  void FindWritten(std::chrono::system_clock::time_point start) {
    const fs::path view = slot_.PathOf("");
    std::error_code unreadable;
    for (fs::recursive_directory_iterator file(view, unreadable); file != fs::end(file);
         file.increment(unreadable)) {
      if (file->path().filename() == ".git") file.disable_recursion_pending();
      if (HasChangedSince(*file, start)) written_.push_back(file->path().lexically_relative(view));
    }
  }

  // Whether the tests see nothing new but the markers, be they in a jar.
  bool OnlyPacks() {
    for (const std::string& path : written_) {
      const bool is_tested =
          baseline_.has_access_log ? baseline_.tested.contains(path) : path.ends_with(".jar");
      if (!is_tested || files_.contains(path)) continue;
      const std::string now = slot_.Read(path).value_or("");
      if (fs::is_regular_file(baseline_.tree / path) && now == ReadFile(baseline_.tree / path))
        continue;
      if (!path.ends_with(".jar") || !Contains(now, kMarker)) return false;
      rehearsal_.packs_classes = true;
    }
    return true;
  }

  const char* Place(const std::string& path) {
    if (loaded_.contains(fs::path(path).stem())) return reason::kRunsInBuild;
    const std::vector<JavacStep>& steps = rehearsal_.steps;
    const auto names_it = [&](const JavacStep& step) {
      return std::ranges::count(step.sources, Absolute(path)) > 0;
    };
    if (std::ranges::count_if(steps, names_it) > 1) return reason::kReadByBuild;
    auto step = std::ranges::find_if(steps, names_it);
    if (step == steps.end() && !markers_.contains(path)) return reason::kFileAddedOrRemoved;
    // javac may also have found it by itself.
    for (auto file = written_.begin(); step == steps.end() && file != written_.end(); ++file) {
      if (fs::path(*file).stem() != markers_.at(path)) continue;
      step = std::ranges::find_if(steps, [&](const JavacStep& each) {
        return each.output.empty() || IsWithin(Absolute(*file), each.output);
      });
    }
    if (step == steps.end()) return reason::kNotCompiled;
    rehearsal_.step_of[path] = step - steps.begin();
    return nullptr;
  }

  void JudgeDependents() {
    std::set<std::string> named, unnamed, edited;
    for (const std::string& path : files_) edited.insert(Absolute(path));
    rehearsal_.compiles_only_edited = true;
    for (const JavacStep& step : rehearsal_.steps) {
      rehearsal_.knows_dependents &= !step.adapts;
      for (const std::string& source : step.sources) {
        named.insert(fs::path(source).stem());
        rehearsal_.compiles_only_edited &= edited.contains(source);
      }
    }
    bool has_idle_neighbour = false;
    for (const fs::path source : baseline_.sources) {
      if (source.extension() != ".java" || named.contains(source.stem())) continue;
      unnamed.insert(source.stem());
      has_idle_neighbour |= std::ranges::any_of(
          files_, [&](const fs::path& path) { return path.parent_path() == source.parent_path(); });
    }
    // Otherwise it does not show whether one edited file would have been compiled for another.
    if (rehearsal_.compiles_only_edited && files_.size() > 1)
      rehearsal_.knows_dependents &= has_idle_neighbour;
    rehearsal_.knows_dependents &= std::ranges::none_of(written_, [&](const std::string& path) {
      return path.ends_with(".class") && unnamed.contains(OuterName(path));
    });
  }

  Slot& slot_;
  const Baseline& baseline_;
  const std::set<std::string>& files_;
  std::map<std::string, std::string> markers_;
  std::set<std::string> loaded_;  // Outer classes that the build has run, without their packages.
  std::vector<std::string> written_;
  Rehearsal rehearsal_;
};

}  // namespace

Rehearsal Rehearse(Slot& slot, const Config& config, const Baseline& baseline,
                   const std::set<std::string>& files) {
  return Rehearser(slot, baseline, files).Run(config);
}

bool AsksForLines(std::string_view code) {
  return Contains(code, "getLineNumber") && Contains(code, "Stack");
}

}  // namespace patchsieve
