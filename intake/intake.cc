#include "intake/intake.h"

#include <fmt/core.h>

#include <algorithm>

#include "core/encoding.h"
#include "core/error.h"
#include "intake/patch_forms.h"

namespace patchsieve {
namespace {

class Placement {
 public:
  Placement(const fs::path& project, const IntakeOptions& options)
      : sources_(project, options.protected_globs, options.protected_files),
        replaces_(options.replaces) {}

  // Throws InputError, without the answer's place.
  void Add(const RawAnswer& answer) {
    const JsonRecord& record = answer.record;
    if (!record.error.empty()) throw InputError(record.error);
    PatchSet set{answer.path, record.line, NameOfRecord(record), {}, ToolOfRecord(record)};
    if (answer.form == RawAnswer::Form::kRecord) {
      set.patches = PatchesOfRecord(record, sources_);
      return intake_.sets.push_back(std::move(set));
    }
    const std::optional<Patch> patch = answer.form == RawAnswer::Form::kSource
                                           ? PatchOfSource(replaces_, answer.text, sources_)
                                           : PatchOfDiff(answer.text, sources_);
    constexpr const char* kNoHunk = "the file holds no hunk of a unified or normal diff";
    set.patches = {patch.value_or(Patch{.misfit = kNoHunk})};
    intake_.sets.push_back(std::move(set));
    if (!patch) throw InputError(kNoHunk);
  }

  Intake Finish(std::vector<std::string> errors) && {
    intake_.errors = std::move(errors);
    return std::move(intake_);
  }

 private:
  SourceFiles sources_;
  const std::string& replaces_;
  Intake intake_;
};

}  // namespace

Intake ReadPatches(const fs::path& project, const std::vector<std::string>& arguments,
                   const IntakeOptions& options) {
  Placement placement(project, options);
  std::vector<std::string> errors = ForEachAnswer(
      arguments, options.replaces, [&](const RawAnswer& answer) { placement.Add(answer); });
  return std::move(placement).Finish(std::move(errors));
}

Intake PlaceAnswers(const fs::path& project, const std::vector<RawAnswer>& answers,
                    const IntakeOptions& options) {
  Placement placement(project, options);
  std::vector<std::string> errors;
  for (const RawAnswer& answer : answers) {
    try {
      placement.Add(answer);
    } catch (const InputError& error) {
      errors.push_back(ErrorAt(answer, error.what()));
    }
  }
  return std::move(placement).Finish(std::move(errors));
}

Intake ReadPatchLine(const fs::path& project, std::string_view text, size_t line,
                     const IntakeOptions& options) {
  std::vector<RawAnswer> answers;
  ReadJsonRecords(WithoutByteOrderMark(text), /*lines=*/true, [&](JsonRecord record) {
    record.line = line;
    answers.push_back({"-", RawAnswer::Form::kRecord, std::move(record)});
  });
  return PlaceAnswers(project, answers, options);
}

Patch ReadOnePatch(const fs::path& project, const std::string& path, const IntakeOptions& options) {
  Intake intake = ReadPatches(project, {path}, options);
  if (!intake.errors.empty()) throw InputError(intake.errors[0]);
  if (intake.sets.size() != 1 || intake.sets[0].patches.size() != 1)
    throw InputError(path + ": it must hold exactly one patch");
  Patch patch = std::move(intake.sets[0].patches[0]);
  if (!patch.misfit.empty()) throw InputError(fmt::format("{}: {}", path, patch.misfit));
  return patch;
}

}  // namespace patchsieve
