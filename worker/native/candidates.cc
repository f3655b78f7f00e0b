#include "worker/native/candidates.h"

#include <algorithm>
#include <array>

#include "core/reason.h"
#include "core/text.h"
#include "worker/native/code/void_changes.h"
#include "worker/native/patch_reader.h"

namespace patchsieve {
namespace {

// The checks of void changes preprocess each unit twice, so they wait until the rest fits.
bool Fits(PatchReader& reader, size_t patch, const std::vector<Edit>& rest) {
  return std::holds_alternative<PatchParts>(reader.Read(patch, rest));
}

// Holds only those of the lane's patches that may have void defaults.
std::map<size_t, std::vector<Edit>> TrimDefaults(const NativeProject& project, PatchReader& reader,
                                                 const std::vector<ShardPatch>& patches,
                                                 const std::vector<size_t>& lane) {
  std::map<size_t, std::vector<Edit>> trimmed;
  std::vector<std::vector<Edit>*> open;
  for (const size_t patch : lane) {
    const std::vector<Edit>& edits = patches[patch].edits;
    const auto rest = WithoutDefaults(project.baseline, project.code, edits);
    if (rest && Fits(reader, patch, *rest)) open.push_back(&(trimmed[patch] = edits));
  }
  project.pool.ForEach(open.size(), [&](Slot& slot, size_t n) {
    *open[n] = WithoutVoidDefaults(project, project.code, slot, std::move(*open[n]));
  });
  return trimmed;
}

bool AddsOwnName(const FilePatch& parts) {
  return std::ranges::any_of(parts.changes, [&](const FunctionChange& change) {
    return std::ranges::any_of(
        std::array{"__func__", "__FUNCTION__", "__PRETTY_FUNCTION__"}, [&](const char* name) {
          return AddsMention(parts.file->BodyOf(*change.function), change.body, name);
        });
  });
}

// Null where the error must be the patch's own.
const char* WhyDoubtful(const Rejection& rejection, const FilePatch& parts, size_t change_count) {
  const std::string& message = rejection.message;
  // What looks like a member keeps its name, and may be a type after all.
  const auto shows = [&](const PrivateNames::value_type& name) {
    const auto spells = [&](std::string_view text) { return Mentions(text, name.first); };
    return Contains(message, name.first) || std::ranges::any_of(parts.Texts(), spells);
  };
  if (parts.ReplacesNames() || HasWord(message, "tag") || std::ranges::any_of(parts.names, shows))
    return reason::kNameClash;
  // A copy's __func__ is longer than the function's, copies in place share a macro's label, and
  // comments stand elsewhere.
  const bool is_about_copy =
      AddsOwnName(parts) ||
      MatchesAny({"*overflow*", "*truncat*", "*bounds*", "*label*", "*comment*"}, message);
  // Types are deduced from the unpatched bodies. A template's copy is instantiated for all callers,
  // also for one that the patch replaces.
  const bool rests_on_original =
      (change_count > 1 && rejection.in_instance) ||
      std::ranges::any_of(parts.changes, [](auto& change) { return change.function->deduced; });
  return is_about_copy || rests_on_original ? reason::kProbeUnclear : nullptr;
}

}  // namespace

Candidates::Candidates(const NativeProject& project, ShardOutcomes& outcomes,
                       const std::vector<size_t>& lane)
    : outcomes_(&outcomes) {
  PatchReader reader(project, outcomes.shard());
  const std::vector<ShardPatch>& patches = outcomes.shard().patches;
  const std::map<size_t, std::vector<Edit>> trimmed = TrimDefaults(project, reader, patches, lane);
  std::map<size_t, const char*> refused;
  std::map<size_t, Reduction> reductions;
  for (const size_t patch : lane) {
    const char* reason = Add(project, reader, patch,
                             trimmed.contains(patch) ? trimmed.at(patch) : patches[patch].edits);
    if (reason == nullptr) continue;
    std::optional<Reduction> reduction;
    if (std::string_view(reason) == reason::kOutsideFunction ||
        std::string_view(reason) == reason::kPreprocessor)
      reduction = Reduce(project.baseline, project.code, patches[patch].edits);
    if (reduction && Fits(reader, patch, reduction->edits)) {
      refused[patch] = reason;
      reductions[patch] = std::move(*reduction);
    } else {
      FallBack(patch, reason);
    }
  }
  KeepFaithful(project, project.code, reductions);
  for (const auto& [patch, reason] : refused) {
    if (!reductions.contains(patch) ||
        Add(project, reader, patch, reductions.at(patch).edits) != nullptr)
      FallBack(patch, reason);
  }
}

const char* Candidates::Add(const NativeProject& project, PatchReader& reader, size_t patch,
                            const std::vector<Edit>& edits) {
  auto result = reader.Read(patch, edits);
  if (const auto* refusal = std::get_if<Refusal>(&result)) return refusal->reason;
  auto& read = std::get<PatchParts>(result);
  if (read.files.empty()) unchanged_.insert(patch);
  for (auto& [path, parts] : read.files)
    FileFor(project.code, reader.SourceOf(path)).patches[patch].parts = std::move(parts);
  for (const std::string& path : read.commented) FileFor(project.code, reader.SourceOf(path));
  for (const Edit* edit : read.idle) {
    if (idle_files_.contains(edit->path)) continue;
    idle_files_[edit->path] =
        edit->kind == Edit::Kind::kCreate ? edit->text : project.baseline.Original(edit->path);
  }
  return nullptr;
}

WovenFile& Candidates::FileFor(const CodeMap& code, std::shared_ptr<const SourceFile> source) {
  WovenFile& file = files_[source->path()];
  if (file.source) return file;
  file.units = code.files.at(source->path()).units;
  file.source = std::move(source);
  for (const size_t unit : file.units) {
    file.strictness = std::max(file.strictness, code.units[unit].strictness);
    file.optimized |= code.units[unit].optimizes;
    file.is_cxx |= code.units[unit].command.language != "c";
  }
  file.probe.strict = file.strictness == CompileCommand::Strictness::kFull;
  file.probe.hollow = file.probe.abridged = file.strictness == CompileCommand::Strictness::kLenient;
  return file;
}

void Candidates::Remove(size_t patch) {
  unchanged_.erase(patch);
  for (auto& [path, file] : files_) file.patches.erase(patch);
}

void Candidates::FallBack(size_t patch, const char* reason) {
  outcomes_->FallBack(patch, reason);
  Remove(patch);
}

void Candidates::Reject(Rejection rejection) {
  const std::vector<Part*> parts = PartsOf(rejection.patch);
  size_t change_count = 0;
  for (const Part* part : parts) change_count += part->parts.changes.size();
  for (const Part* part : parts) {
    // Where the patch's real text compiles, the error is its copy's.
    if (part->compiles_alone) return FallBack(rejection.patch, reason::kProbeUnclear);
    if (rejection.doubt == nullptr)
      rejection.doubt = WhyDoubtful(rejection, part->parts, change_count);
  }
  Remove(rejection.patch);
  rejections_.push_back(std::move(rejection));
}

void Candidates::DecideUncompilable(size_t patch, std::string message) {
  Remove(patch);
  outcomes_->Decide(
      patch,
      {.verdict = Verdict::kUncompilable, .by = Route::kSchema, .message = std::move(message)});
}

void Candidates::GiveUpFile(const std::string& path, const char* reason) {
  const auto edits_file = [&](size_t patch) {
    return std::ranges::count(outcomes_->shard().patches[patch].edits, path, &Edit::path) > 0 ||
           (files_.contains(path) && files_.at(path).patches.contains(patch));
  };
  for (const size_t patch : Remaining()) {
    if (edits_file(patch)) FallBack(patch, reason);
  }
  std::erase_if(rejections_, [&](const Rejection& rejection) {
    if (!edits_file(rejection.patch)) return false;
    outcomes_->FallBack(rejection.patch, reason);
    return true;
  });
  idle_files_.erase(path);
}

std::set<std::string> Candidates::DropUneditedFiles() {
  std::set<std::string> dropped;
  for (const auto& [path, file] : files_) {
    if (file.patches.empty()) dropped.insert(path);
  }
  const std::vector<ShardPatch>& patches = outcomes_->shard().patches;
  for (size_t patch = 0; patch < patches.size() && !dropped.empty(); ++patch) {
    if (outcomes_->ReasonOf(patch) != nullptr) continue;
    for (const Edit& edit : patches[patch].edits) dropped.erase(edit.path);
  }
  for (const std::string& path : dropped) files_.erase(path);
  return dropped;
}

Candidates Candidates::WithoutPatches() const {
  Candidates empty(*outcomes_);
  empty.idle_files_ = idle_files_;
  for (const auto& [path, file] : files_)
    empty.files_[path] = {file.source, file.units,       file.strictness, file.optimized,
                          file.is_cxx, file.macros_vary, file.probe,      file.outside_uses};
  return empty;
}

Candidates Candidates::CopyOf(const std::set<size_t>& patches) const {
  const auto copy = [&](const auto& from, auto& to) {
    for (const size_t patch : patches) {
      if (const auto found = from.find(patch); found != from.end()) to.insert(*found);
    }
  };
  Candidates part = WithoutPatches();
  for (const auto& [path, file] : files_) copy(file.patches, part.files_.at(path).patches);
  copy(unchanged_, part.unchanged_);
  copy(alone_, part.alone_);
  return part;
}

Candidates Candidates::SplitOff(const std::set<size_t>& patches) {
  const auto move = [&](auto& from, auto& to) {
    for (const size_t patch : patches) to.insert(from.extract(patch));
  };
  Candidates part = WithoutPatches();
  for (auto& [path, file] : files_) move(file.patches, part.files_.at(path).patches);
  move(unchanged_, part.unchanged_);
  move(alone_, part.alone_);
  part.rejections_.swap(rejections_);
  return part;
}

void Candidates::Absorb(Candidates&& part) {
  for (auto& [path, file] : part.files_) {
    files_.at(path).patches.merge(file.patches);
    files_.at(path).probe.in_place.merge(file.probe.in_place);
  }
  unchanged_.merge(part.unchanged_);
  alone_.merge(part.alone_);
  std::ranges::move(part.rejections_, std::back_inserter(rejections_));
}

void Candidates::Follow(const Candidates& probed) {
  const std::set<size_t> survivors = probed.Remaining();
  for (const size_t patch : Remaining()) {
    if (!survivors.contains(patch)) Remove(patch);
  }
  rejections_.insert(rejections_.begin(), probed.rejections_.begin(), probed.rejections_.end());
  for (auto& [path, file] : files_) file.probe = probed.files_.at(path).probe;
}

void Candidates::RunAlone(size_t patch, const char* reason) {
  alone_.try_emplace(patch, reason);
  for (auto& [path, file] : files_) {
    if (!file.patches.contains(patch)) continue;
    for (Placement& placement : file.patches[patch].placements) placement.new_capture.reset();
  }
}

const char* Candidates::WhyAlone(size_t patch) const {
  return alone_.contains(patch) ? alone_.at(patch) : nullptr;
}

std::set<size_t> Candidates::Remaining() const {
  std::set<size_t> patches = unchanged_;
  for (const auto& [path, file] : files_) {
    for (const auto& [patch, part] : file.patches) patches.insert(patch);
  }
  return patches;
}

std::vector<Part*> Candidates::PartsOf(size_t patch) {
  std::vector<Part*> parts;
  for (auto& [path, file] : files_) {
    if (const auto part = file.patches.find(patch); part != file.patches.end())
      parts.push_back(&part->second);
  }
  return parts;
}

std::set<size_t> Candidates::UnitsOf(size_t patch) const {
  std::set<size_t> units;
  for (const auto& [path, file] : files_) {
    if (file.patches.contains(patch)) units.insert(file.units.begin(), file.units.end());
  }
  return units;
}

void Candidates::ShowOtherHelpers(Slot& slot, const WovenFile& probed,
                                  const std::vector<Unit>& units) const {
  for (const auto& [path, file] : files_) {
    std::vector<Unit> here;
    for (const Unit& unit : units) {
      const auto part = file.patches.find(unit.patch);
      if (&file != &probed && part != file.patches.end() && !part->second.parts.helpers.empty())
        here.push_back({unit.patch, &part->second.parts});
    }
    if (!here.empty()) slot.Write(path, WithHelpers(*file.source, here));
  }
}

const MacroTraits& Part::MacrosIn(const CodeMap& code, size_t unit) const {
  const auto own = macros_with_includes.find(unit);
  return own == macros_with_includes.end() ? code.units[unit].macros : *own->second;
}

std::vector<Unit> WovenFile::Units() const {
  std::vector<Unit> all;
  all.reserve(patches.size());
  for (const auto& [patch, part] : patches) all.push_back({patch, &part.parts, part.private_names});
  return all;
}

std::vector<const Edit*> OwnFilesOf(const ShardPatch& patch, const Baseline& baseline) {
  std::vector<const Edit*> own;
  for (const Edit& edit : patch.edits) {
    if (edit.kind == Edit::Kind::kCreate || baseline.ChangesTestData(edit)) own.push_back(&edit);
  }
  return own;
}

std::vector<std::vector<Unit>> SplitUnits(std::vector<Unit> units, size_t slots) {
  constexpr size_t kLeastBytes = 100 << 10, kMostBytes = 4 << 20;
  const auto size_of = [](const Unit& unit) {
    size_t bytes = 0;
    for (const FunctionChange& change : unit.parts->changes) bytes += change.body.size();
    return bytes;
  };
  size_t total = 0;
  for (const Unit& unit : units) total += size_of(unit);
  const size_t count =
      std::min(units.size(),
               std::max(std::clamp<size_t>(total / kLeastBytes, 1, slots), total / kMostBytes + 1));
  // Dealt out in turn, since neighbouring patches cost alike.
  std::vector<std::vector<Unit>> parts(count);
  for (size_t n = 0; n < units.size(); ++n) parts[n % count].push_back(std::move(units[n]));
  return parts;
}

}  // namespace patchsieve
