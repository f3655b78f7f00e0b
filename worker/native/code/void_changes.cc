#include "worker/native/code/void_changes.h"

#include <algorithm>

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

template <class Units>
bool GiveSameCode(const PreparedProject& project, const CodeMap& code, Slot& slot,
                  const Units& units, const Texts& written, const Texts& reduced) {
  return std::ranges::all_of(units, [&](size_t unit) {
    const auto wanted = CodeOf(project, slot, code.units[unit], written);
    const auto found = wanted ? CodeOf(project, slot, code.units[unit], reduced) : std::nullopt;
    return wanted && found && wanted->HasCodeOf(*found);
  });
}

Edit EditBetween(const std::string& path, const std::string& original, const std::string& text) {
  return MinimalEdit(path, original, 0, original.size(), text).value_or(Edit{path});
}

}  // namespace

std::optional<std::vector<Edit>> WithoutVoidChanges(const PreparedProject& project,
                                                    const CodeMap& code, Slot& slot,
                                                    const std::vector<Edit>& edits) {
  std::vector<Edit> rest = edits;
  Texts written, reduced;
  std::set<size_t> units;
  for (Edit& edit : rest) {
    const FileFacts* facts = code.CompiledFile(edit);
    if (edit.kind == Edit::Kind::kDelete) return std::nullopt;
    const std::string original =
        edit.kind == Edit::Kind::kCreate ? "" : project.baseline.Original(edit.path);
    const std::string& patched = written[edit.path] = Apply(edit, original);
    // A changed directive may bring such a file in. The schema has it unpatched.
    if (facts == nullptr) continue;
    const std::string& text = reduced[edit.path] =
        WithoutDirectiveChanges(original, patched, facts->functions, code.IsCxx(*facts));
    if (text == patched) continue;
    units.insert(facts->units.begin(), facts->units.end());
    edit = EditBetween(edit.path, original, text);
  }
  if (units.empty() || !GiveSameCode(project, code, slot, units, written, reduced))
    return std::nullopt;
  return rest;
}

bool MayAddDefaults(const std::vector<Edit>& edits) {
  return std::ranges::any_of(edits, [](const Edit& edit) {
    return Contains(edit.text, "define") && Contains(edit.text, "endif");
  });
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
      for (size_t at = span.begin; at < span.end; ++at) text[at] = text[at] == '\n' ? '\n' : ' ';
      if (!GiveSameCode(project, code, slot, facts->units, texts, reduced)) continue;
      edit = EditBetween(edit.path, original, text);
      texts = std::move(reduced);
    }
  }
  return edits;
}

}  // namespace patchsieve
