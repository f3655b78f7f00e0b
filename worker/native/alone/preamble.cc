#include "worker/native/alone/preamble.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "core/text.h"
#include "instrument/lexer.h"
#include "worker/native/code/preprocessed.h"
#include "worker/native/code/project_build.h"

namespace patchsieve {
namespace {

constexpr const char* kEnding = ".patchsieve.h";

// A precompiled header does not pass the state of most pragmas on. A warning that is no longer
// ignored only sends the patch to the project's build.
bool HasLastingPragma(const Preprocessed& unit) {
  return std::ranges::any_of(Split(unit.own_code, '\n'), [](std::string_view line) {
    return line.starts_with("#pragma") &&
           (!Contains(line, " diagnostic ") || Contains(line, " error ") ||
            Contains(line, " warning "));
  });
}

bool Suits(const CompileCommand& command) {
  return command.language == "c++" && !command.is_clang && !command.checks_macros() &&
         std::ranges::none_of(command.flags, [](auto& flag) {
           return flag.starts_with('@') || flag.starts_with("-include");
         });
}

}  // namespace

size_t PreambleSize(std::string_view text) {
  size_t size = 0;
  int depth = 0;
  bool has_new_include = false;
  for (auto token = NextToken(text, 0); token && token->kind == Token::Kind::kDirective;
       token = NextToken(text, token->end())) {
    const std::string_view name = DirectiveName(*token);
    depth += name.starts_with("if") ? 1 : name == "endif" ? -1 : 0;
    has_new_include |= name == "include";
    if (depth == 0 && std::exchange(has_new_include, false))
      size = std::min(text.find('\n', token->end()), text.size() - 1) + 1;
  }
  return size;
}

std::optional<Preamble> Preamble::Make(Slot& slot, const std::string& path,
                                       const std::vector<CompileCommand>& commands,
                                       const Config& config) {
  const std::string source = slot.Read(path).value_or("");
  Preamble preamble{path, source.substr(0, PreambleSize(source))};
  if (preamble.text.empty() || !std::ranges::all_of(commands, Suits)) return std::nullopt;
  slot.Write(path + kEnding, preamble.text);
  // GCC takes whichever file of this folder fits its flags.
  slot.Write(fmt::format("{}{}.gch/0", path, kEnding), "");
  for (size_t n = 0; n < commands.size(); ++n) {
    const std::optional<Preprocessed> whole = Preprocess(slot, commands[n], config);
    slot.Write(path, preamble.Shorten(source));
    const std::optional<Preprocessed> split = Preprocess(slot, commands[n], config);
    slot.Write(path, source);
    CompileCommand header = commands[n];
    header.source += kEnding;
    const std::optional<Preprocessed> alone = Preprocess(slot, header, config);
    if (!whole || !split || !alone || !whole->HasCodeOf(*split) || HasLastingPragma(*alone))
      return std::nullopt;
    header.language = "c++-header";
    if (!RunCompiler(slot, header, {"-w", "-o", fmt::format("{}.gch/{}", header.source, n)}, config)
             .ok())
      return std::nullopt;
  }
  return preamble;
}

std::string Preamble::Shorten(const std::string& source) const {
  return fmt::format("#include \"{}{}\"{}{}", fs::path(path).filename().string(), kEnding,
                     std::string(std::ranges::count(text, '\n'), '\n'), source.substr(text.size()));
}

std::vector<std::string> Preamble::Files() const {
  return {path + kEnding, path + kEnding + ".gch"};
}

}  // namespace patchsieve
