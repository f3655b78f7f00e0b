#include "worker/native/code/void_changes.h"

#include <algorithm>
#include <atomic>

#include "core/text.h"
#include "schema/directive_changes.h"

namespace patchsieve {
namespace {

using Texts = std::map<std::string, std::string>;

// Nothing where the unit is in error, be it for a warning about a directive.
std::optional<Preprocessed> CodeOf(const PreparedProject& project, Slot& slot,
                                   const TranslationUnit& unit, const Texts& texts) {
  const Config& config = project.config;
  slot.Enter(project.unpatched());
  for (const auto& [path, text] : texts) slot.Write(path, text);
  if (unit.strictness != CompileCommand::Strictness::kLenient &&
      !RunCompiler(slot, unit.command, {"-fsyntax-only"}, config).ok())
    return std::nullopt;
  // Lines keep their unpatched numbers in any schema.
  CompileCommand command = unit.command;
  command.flags.insert(command.flags.end(), {"-U__LINE__", "-D__LINE__=1"});
  return Preprocess(slot, command, config);
}

bool GivesSameCode(const PreparedProject& project, Slot& slot, const TranslationUnit& unit,
                   const Texts& written, const Texts& reduced) {
  const auto wanted = CodeOf(project, slot, unit, written);
  const auto found = wanted ? CodeOf(project, slot, unit, reduced) : std::nullopt;
  return wanted && found && wanted->HasCodeOf(*found);
}

void Blank(Span span, std::string& text) {
  for (size_t at = span.begin; at < span.end; ++at) text[at] = text[at] == '\n' ? '\n' : ' ';
}

Edit EditBetween(const std::string& path, const std::string& original, const std::string& text) {
  return MinimalEdit(path, original, 0, original.size(), text).value_or(Edit{path});
}

}  // namespace

std::optional<Reduction> Reduce(const Baseline& baseline, const CodeMap& code,
                                const std::vector<Edit>& edits) {
  Reduction reduction{.edits = edits};
  std::set<size_t> units, edited_units;
  for (Edit& edit : reduction.edits) {
    const FileFacts* facts = code.CompiledFile(edit);
    if (edit.kind == Edit::Kind::kDelete) return std::nullopt;
    const std::string original =
        edit.kind == Edit::Kind::kCreate ? "" : baseline.Original(edit.path);
    const std::string& patched = reduction.written[edit.path] = Apply(edit, original);
    // A changed directive may bring such a file in. The schema has it unpatched.
    if (facts == nullptr) continue;
    if (facts->units.size() == 1) edited_units.insert(facts->units.front());
    const std::string& text = reduction.reduced[edit.path] =
        WithoutDirectiveChanges(original, patched, facts->functions, code.IsCxx(*facts));
    if (text == patched) continue;
    units.insert(facts->units.begin(), facts->units.end());
    edit = EditBetween(edit.path, original, text);
  }
  if (units.empty()) return std::nullopt;
  // One that differs ends the check, and these are the likeliest.
  reduction.units.assign(units.begin(), units.end());
  std::ranges::stable_partition(reduction.units,
                                [&](size_t unit) { return edited_units.contains(unit); });
  return reduction;
}

void KeepFaithful(const PreparedProject& project, const CodeMap& code,
                  std::map<size_t, Reduction>& reductions) {
  std::vector<std::pair<size_t, size_t>> checks;  // A place among a patch's units, and the patch.
  std::map<size_t, std::atomic<bool>> differs;
  for (const auto& [patch, reduction] : reductions) {
    differs[patch] = false;
    for (size_t n = 0; n < reduction.units.size(); ++n) checks.emplace_back(n, patch);
  }
  std::ranges::sort(checks);
  project.pool.ForEach(checks.size(), [&](Slot& slot, size_t n) {
    const auto [place, patch] = checks[n];
    const Reduction& each = reductions.at(patch);
    if (!differs.at(patch) &&
        !GivesSameCode(project, slot, code.units[each.units[place]], each.written, each.reduced))
      differs.at(patch) = true;
  });
  std::erase_if(reductions, [&](const auto& each) { return differs.at(each.first).load(); });
}

std::optional<std::vector<Edit>> WithoutDefaults(const Baseline& baseline, const CodeMap& code,
                                                 std::vector<Edit> edits) {
  bool has_any = false;
  for (Edit& edit : edits) {
    if (!Contains(edit.text, "define") || !Contains(edit.text, "endif") ||
        code.CompiledFile(edit) == nullptr)
      continue;
    const std::string original = baseline.Original(edit.path);
    std::string text = Apply(edit, original);
    for (const Span& span : AddedDefaults(original, text)) {
      Blank(span, text);
      has_any = true;
    }
    edit = EditBetween(edit.path, original, text);
  }
  return has_any ? std::optional(std::move(edits)) : std::nullopt;
}

std::vector<Edit> WithoutVoidDefaults(const PreparedProject& project, const CodeMap& code,
                                      Slot& slot, std::vector<Edit> edits) {
  // Each is tried by itself, since one name may be taken where the next is new.
  constexpr size_t kMostTried = 8;
  Texts texts;
  for (const Edit& edit : edits) {
    if (code.CompiledFile(edit) != nullptr)
      texts[edit.path] = Apply(edit, project.baseline.Original(edit.path));
  }
  size_t tried = 0;
  for (Edit& edit : edits) {
    const FileFacts* facts = code.CompiledFile(edit);
    if (facts == nullptr) continue;
    const std::string original = project.baseline.Original(edit.path);
    for (const Span& span : AddedDefaults(original, texts.at(edit.path))) {
      if (++tried > kMostTried) return edits;
      Texts reduced = texts;
      std::string& text = reduced.at(edit.path);
      Blank(span, text);
      const auto is_same = [&](size_t unit) {
        return GivesSameCode(project, slot, code.units[unit], texts, reduced);
      };
      if (!std::ranges::all_of(facts->units, is_same)) continue;
      edit = EditBetween(edit.path, original, text);
      texts = std::move(reduced);
    }
  }
  return edits;
}

}  // namespace patchsieve
