// The patches of a lane that are still on their way into the schema.
#pragma once

#include <map>
#include <memory>
#include <set>

#include "schema/probe.h"
#include "worker/native/native_project.h"

namespace patchsieve {

class PatchReader;

// One change, as Clang reads it in each translation unit that was asked.
using Views = std::vector<Comparison>;

// What one patch does to one file.
struct Part {
  FilePatch parts;
  PrivateNames private_names;  // See Unit.
  std::string includes;        // Equal for patches that add the same ones, in all files.
  std::map<size_t, std::shared_ptr<const MacroTraits>> macros_with_includes;  // By unit.
  bool includes_own_code = false;      // From other headers than the system's.
  bool meets_foreign_include = false;  // What another patch includes may change its meaning.
  bool compiles_alone = false;         // The compiler has accepted the patch's real text.
  std::vector<Views> views;            // One for each change, after AskClang.
  std::set<HelperFinding> findings;    // After AskClang.
  std::vector<Placement> placements;   // One for each change, after PlaceAll.
  std::string fingerprint;             // Of all its changes, after PlaceAll. See Comparison.

  // With the patch's includes, after ScreenDefinitions.
  const MacroTraits& MacrosIn(const CodeMap& code, size_t unit) const;
};

struct WovenFile {
  std::shared_ptr<const SourceFile> source;
  std::vector<size_t> units;  // Into CodeMap::units.
  CompileCommand::Strictness strictness = CompileCommand::Strictness::kLenient;
  bool optimized = false, is_cxx = false;
  bool macros_vary = false;  // Among its units, for the changed functions.
  ProbeOptions probe;
  std::set<std::string> outside_uses;  // Of any of its patches, after AskClang. See Answer.
  std::map<size_t, Part> patches;

  std::vector<Unit> Units() const;
};

// An error in a shared compilation. It counts only if the build repeats that compilation.
struct Rejection {
  size_t patch = 0;
  size_t unit = 0;
  std::string message;
  // Set where the error may be a copy's or a private name's. The patch is then compiled alone, and
  // falls back for this reason if that succeeds.
  const char* doubt = nullptr;
  bool in_instance = false;  // Of a template.
};

// Not safe for several threads.
class Candidates {
 public:
  // Takes each of the lane's patches apart. Those that cannot be woven fall back at once.
  Candidates(const NativeProject& project, ShardOutcomes& outcomes,
             const std::vector<size_t>& lane);

  void FallBack(size_t patch, const char* reason);
  void Reject(Rejection rejection);
  void DecideUncompilable(size_t patch, std::string message);
  void Remove(size_t patch);
  // Every patch to this file falls back, those that a shared compilation has rejected too.
  void GiveUpFile(const std::string& path, const char* reason);
  // Forgets the files whose patches have all fallen back, so that no build repeats their units.
  // Returns their paths.
  std::set<std::string> DropUneditedFiles();

  // A new object with these patches, and no rejection.
  Candidates CopyOf(const std::set<size_t>& patches) const;
  // Moves these patches into a new object, with all the rejections.
  Candidates SplitOff(const std::set<size_t>& patches);
  // The reverse.
  void Absorb(Candidates&& part);
  // Takes over the rejections of `probed`, and drops the patches that it no longer holds.
  void Follow(const Candidates& probed);

  // The patch stays, but will not be captured.
  void RunAlone(size_t patch, const char* reason);
  // Null for a patch that can be captured.
  const char* WhyAlone(size_t patch) const;

  // Writes the helpers that these patches have in other files than `probed`.
  void ShowOtherHelpers(Slot& slot, const WovenFile& probed, const std::vector<Unit>& units) const;

  std::set<size_t> Remaining() const;
  std::vector<Part*> PartsOf(size_t patch);
  // The units that read one of the patch's woven files.
  std::set<size_t> UnitsOf(size_t patch) const;
  // Files that patches change or create to no effect, unless the schema's build reads them, or a
  // test reads a changed one. Each has the text that it gets in that build.
  const std::map<std::string, std::string>& idle_files() const { return idle_files_; }
  std::map<std::string, WovenFile>& files() { return files_; }
  const std::map<std::string, WovenFile>& files() const { return files_; }
  const std::vector<Rejection>& rejections() const { return rejections_; }
  ShardOutcomes& outcomes() const { return *outcomes_; }

 private:
  explicit Candidates(ShardOutcomes& outcomes) : outcomes_(&outcomes) {}

  // Returns a reason where the edits cannot be woven.
  const char* Add(const NativeProject& project, PatchReader& reader, size_t patch,
                  const std::vector<Edit>& edits);
  Candidates WithoutPatches() const;
  WovenFile& FileFor(const CodeMap& code, std::shared_ptr<const SourceFile> source);

  ShardOutcomes* outcomes_;
  std::map<std::string, WovenFile> files_;
  std::map<std::string, std::string> idle_files_;
  std::set<size_t> unchanged_;  // Patches that change no code, and so share the original's runs.
  std::vector<Rejection> rejections_;
  std::map<size_t, const char*> alone_;
};

// Those that a shared build leaves out, and that each of the patch's runs must get.
std::vector<const Edit*> OwnFilesOf(const ShardPatch& patch, const Baseline& baseline);

// Splits a file's units into parts that are worth a compilation each, and small enough for one.
std::vector<std::vector<Unit>> SplitUnits(std::vector<Unit> units, size_t slots);

}  // namespace patchsieve
