#include "worker/native/pasted_names.h"

#include <algorithm>

#include "core/text.h"
#include "schema/body_copy.h"
#include "worker/native/code/project_build.h"

namespace patchsieve {
namespace {

using Names = std::set<std::string>;
using Insertions = std::vector<Insertion>;

// For the preprocessor alone, so a changed body can stand before the original.
void AddBodies(const FilePatch& parts, Insertions& insertions) {
  for (const FunctionChange& change : parts.changes) {
    const Wrapping wrapping = WrapCopy(change);
    insertions.push_back({change.function->body_begin, wrapping.before + LineMarker(change.line) +
                                                           change.body + wrapping.after});
  }
}

// Each name has a number of its own, and none is a patch's.
size_t NumberOf(const std::string& name, const Names& names) {
  return SIZE_MAX - std::distance(names.begin(), names.find(name));
}

// Another name may be a piece of this one, and is then pasted in its new spelling.
std::string PoisonFor(const std::string& name, const Names& names) {
  std::string words = name;
  for (const std::string& piece : names) {
    const std::string renamed = PrivateName(piece, NumberOf(piece, names));
    for (size_t at = 0; piece != name && (at = name.find(piece, at)) != std::string::npos; ++at)
      words += " " + std::string(name).replace(at, piece.size(), renamed);
  }
  return "#pragma GCC poison " + words + "\n";
}

// By halves, since Clang's message does not say which name it met.
template <class Test>
void FindFailing(std::span<const std::string> names, const Test& passes, Names& failing) {
  if (names.size() == 1) failing.insert(names.front());
  if (names.size() <= 1) return;
  for (const auto half : {names.first(names.size() / 2), names.subspan(names.size() / 2)}) {
    if (!passes(half)) FindFailing(half, passes, failing);
  }
}

}  // namespace

bool Pastes(const FilePatch& parts, const MacroTraits& traits) {
  return std::ranges::any_of(parts.Texts(), [&](std::string_view text) {
    const std::string written = WithoutPrivateNames(std::string(text));
    return std::ranges::any_of(LexIntoDirectives(written), [&](const Token& token) {
      return token == "##" || traits.Has(token.text, MacroTraits::kPastes);
    });
  });
}

Names FindPastedNames(Slot& slot, CompileCommand command, const Config& config,
                      const MacroTraits& traits, const std::vector<const FilePatch*>& patches) {
  Names names;
  std::map<const SourceFile*, Insertions> files;
  for (const FilePatch* parts : patches) {
    const bool pastes = !parts->names.empty() && Pastes(*parts, traits);
    for (const auto& [name, use] : parts->names) {
      if (use.replaces || use.is_macro || pastes) names.insert(name);
    }
    const auto [file, is_new] = files.try_emplace(parts->file);
    for (const Helper& helper : parts->helpers) {
      if (helper.is_include ? is_new : pastes)
        file->second.push_back({helper.offset, LineMarker(helper.line) + helper.text});
    }
    if (pastes) AddBodies(*parts, file->second);
  }
  if (names.empty()) return {};
  for (auto& [file, insertions] : files) {
    std::string text = Insert(*file, insertions, /*rename=*/false);
    for (const std::string& name : names)
      text = Privatize(text, {{name, {.is_macro = true}}}, NumberOf(name, names));
    slot.Write(file->path(), text);
  }

  command.flags.insert(command.flags.begin(), {"-include", "/dev/stdin"});
  const auto passes = [&](std::span<const std::string> poisoned) {
    std::string poison;
    for (const std::string& name : poisoned) poison += PoisonFor(name, names);
    return RunCompiler(slot, command, {"-E", "-w", "-o", "/dev/null"}, config, poison + "\n").ok();
  };
  const std::vector<std::string> all(names.begin(), names.end());
  if (passes(all)) return {};
  if (!passes({})) return names;
  Names pasted;
  FindFailing(all, passes, pasted);
  return pasted;
}

}  // namespace patchsieve
