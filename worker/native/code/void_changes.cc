#include "worker/native/code/void_changes.h"

#include "schema/directive_changes.h"

namespace patchsieve {
namespace {

using Texts = std::map<std::string, std::string>;

// Nothing where the unit is in error, be it for a warning about a directive.
std::optional<Preprocessed> CodeOf(Slot& slot, const TranslationUnit& unit, const Texts& texts,
                                   const Config& config) {
  for (const auto& [path, text] : texts) slot.Write(path, text);
  if (unit.strictness != CompileCommand::Strictness::kLenient &&
      !RunCompiler(slot, unit.command, {"-fsyntax-only"}, config).ok())
    return std::nullopt;
  // Lines keep their unpatched numbers in any schema.
  CompileCommand command = unit.command;
  command.flags.insert(command.flags.end(), {"-U__LINE__", "-D__LINE__=1"});
  return Preprocess(slot, command, config);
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
    if (facts == nullptr) continue;
    const std::string original = project.baseline.Original(edit.path);
    const std::string& patched = written[edit.path] = Apply(edit, original);
    const std::string& text = reduced[edit.path] =
        WithoutDirectiveChanges(original, patched, facts->functions, code.IsCxx(*facts));
    if (text == patched) continue;
    units.insert(facts->units.begin(), facts->units.end());
    edit = MinimalEdit(edit.path, original, 0, original.size(), text).value_or(Edit{edit.path});
  }
  if (units.empty()) return std::nullopt;
  slot.Enter(project.unpatched());
  for (const size_t unit : units) {
    const auto wanted = CodeOf(slot, code.units[unit], written, project.config);
    const auto found =
        wanted ? CodeOf(slot, code.units[unit], reduced, project.config) : std::nullopt;
    if (!wanted || !found || !wanted->HasCodeOf(*found)) return std::nullopt;
  }
  return rest;
}

}  // namespace patchsieve
