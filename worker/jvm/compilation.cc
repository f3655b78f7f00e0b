#include "worker/jvm/compilation.h"

#include <algorithm>
#include <span>

#include "core/text.h"
#include "worker/build.h"
#include "worker/jvm/wire.h"

namespace patchsieve {
namespace {

// A JVM takes as long to warm up as to compile that many.
constexpr size_t kPatchesWorthJvm = 400;

// Patches for one JVM.
struct CompileJob {
  const JavacStep* first_step;
  std::span<CompiledPatch> patches;
};

const JavacStep& FirstStepOf(const CompiledPatch& patch, const Rehearsal& rehearsal) {
  return rehearsal.steps[rehearsal.step_of.at(patch.edits[0]->path)];
}

std::vector<CompileJob> Divide(std::vector<CompiledPatch>& patches, const Rehearsal& rehearsal,
                               size_t slots) {
  std::ranges::stable_sort(patches, {}, [&](const CompiledPatch& patch) {
    const JavacStep& step = FirstStepOf(patch, rehearsal);
    return std::tie(step.home, step.folder, patch.edits[0]->path, patch.edits[0]->offset);
  });
  const size_t parts = std::clamp<size_t>(patches.size() / kPatchesWorthJvm, 1, slots);
  std::vector<CompileJob> jobs;
  for (auto begin = patches.begin(); begin != patches.end();) {
    const JavacStep& step = FirstStepOf(*begin, rehearsal);
    const auto last =
        begin + std::min<ptrdiff_t>(patches.size() / parts + 1, patches.end() - begin);
    const auto end = std::find_if(begin, last, [&](const CompiledPatch& patch) {
      return !step.SharesJvmWith(FirstStepOf(patch, rehearsal));
    });
    jobs.push_back({&step, {begin, end}});
    begin = end;
  }
  return jobs;
}

// See Job.java.
std::string Encode(const CompileJob& job, const Rehearsal& rehearsal, const fs::path& root,
                   bool lines_matter) {
  WireWriter out;
  out.Flag(rehearsal.compiles_only_edited).Flag(rehearsal.knows_dependents).Flag(lines_matter);
  out.Number(rehearsal.steps.size());
  for (const JavacStep& step : rehearsal.steps)
    out.Texts(step.options).Texts(step.sources).Flag(step.SharesJvmWith(*job.first_step));
  out.Number(job.patches.size());
  for (const CompiledPatch& patch : job.patches) {
    out.Number(patch.edits.size());
    for (const Edit* edit : patch.edits) {
      out.Text((root / edit->path).string()).Number(rehearsal.step_of.at(edit->path));
      out.Number(edit->offset).Number(edit->length).Text(edit->text);
    }
  }
  return out.bytes();
}

void Decode(WireReader& in, CompiledPatch& patch) {
  patch.kind = static_cast<CompiledPatch::Kind>(in.Number());
  patch.message = in.Text();
  patch.fingerprint = in.Text();
  patch.method = in.Text();
  patch.sites.resize(in.Number());
  for (std::string& site : patch.sites) site = in.Text();
  patch.classes.resize(in.Number());
  for (ClassFile& file : patch.classes) file = {in.Text(), in.Text(), in.Text()};
}

std::vector<std::string> CompilerArguments(const JavacStep& step, const Sandbox& sandbox,
                                           const fs::path& results) {
  // Before JDK 9, javac lies beside the runtime.
  std::string class_path = step.home + "/../lib/tools.jar";
  for (const char* jar : {"patchsieve-helper.jar", "asm.jar", "asm-tree.jar", "asm-commons.jar"})
    class_path += ":" + sandbox.Tool(jar).string();
  std::vector<std::string> arguments = {step.home + "/bin/java", "-XX:TieredStopAtLevel=1",
                                        "-XX:+UseSerialGC", "-Xms400m", "-XX:-UsePerfData"};
  arguments.insert(arguments.end(), step.jvm_flags.begin(), step.jvm_flags.end());
  arguments.insert(arguments.end(), {"-cp", class_path, "patchsieve.compile.Main", results});
  return arguments;
}

}  // namespace

void CompilePatches(const PreparedProject& project, const Rehearsal& rehearsal, Reporter& reporter,
                    std::vector<CompiledPatch>& patches) {
  const bool lines_matter =
      rehearsal.lines_matter || std::ranges::any_of(patches, [](const CompiledPatch& patch) {
        return std::ranges::any_of(
            patch.edits, [](auto* edit) { return Contains(edit->text, "getLineNumber"); });
      });
  const std::vector<CompileJob> jobs = Divide(patches, rehearsal, project.pool.size());
  project.pool.ForEach(jobs.size(), [&](Slot& slot, size_t n) {
    const CompileJob& job = jobs[n];
    const fs::path results = slot.sandbox().home() / "compiled";
    slot.Enter(project.unpatched());
    reporter.Count({.builds = 1});
    const Command command{.arguments = CompilerArguments(*job.first_step, slot.sandbox(), results),
                          .folder = job.first_step->folder,
                          .input = Encode(job, rehearsal, project.baseline.root, lines_matter),
                          .merge_errors = true};
    const Exit exit = RunTool(slot, command, project.config);
    if (!exit.ok()) return;
    const std::string bytes = slot.Read(results).value_or("");
    WireReader in(bytes);
    for (CompiledPatch& patch : job.patches) Decode(in, patch);
  });
}

}  // namespace patchsieve
