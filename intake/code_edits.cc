#include "intake/code_edits.h"

#include <fmt/core.h>

#include <algorithm>
#include <vector>

#include "core/lines.h"
#include "core/text.h"
#include "intake/function_finder.h"
#include "intake/misfit.h"

namespace patchsieve {
namespace {

using Definitions = std::vector<FunctionDefinition>;

// A fence further down may be part of a comment or a string, so only one at the start counts.
std::string_view Unfenced(const std::string& path, std::string_view code) {
  return IsFence(code) && !path.ends_with(".md") ? FencedBlocks(code).front() : code;
}

// The name without qualifiers, which the new code may leave to the class around it.
std::string_view BareName(std::string_view function) {
  const std::string_view head =
      function.substr(0, std::min(function.find('('), function.find("operator")));
  return function.substr(head.find_last_of(":.#") + 1);
}

std::string_view BlockWith(std::string_view name, std::string_view code) {
  const std::vector<std::string_view> blocks = FencedBlocks(code);
  std::optional<std::string_view> found;
  for (const std::string_view block : blocks) {
    if (FindDefinitions(block, name).empty()) continue;
    if (found) throw Misfit(fmt::format("more than one code block defines {}", name));
    found = block;
  }
  return found.value_or(IsFence(code) ? blocks.front() : code);
}

// Keeps the candidates that agree with some new definition, unless none does.
template <typename Agree>
bool Narrow(Definitions& candidates, const Definitions& rewritten, Agree agree) {
  Definitions kept = candidates;
  std::erase_if(kept, [&](const FunctionDefinition& old) {
    return std::ranges::none_of(rewritten, [&](const auto& fresh) { return agree(old, fresh); });
  });
  if (kept.empty()) return false;
  candidates = std::move(kept);
  return true;
}

FunctionDefinition Choose(const std::string& path, std::string_view file, std::string_view function,
                          Definitions found, const Definitions& rewritten) {
  if (found.empty()) throw Misfit(fmt::format("{} does not define {}", path, Excerpt(function)));
  Narrow(found, rewritten,
         [](auto& old, auto& fresh) { return EndsWithWords(old.scopes, fresh.qualifiers); });
  if (Narrow(found, rewritten, [](auto& old, auto& fresh) { return old.types == fresh.types; })) {
    Narrow(found, rewritten,
           [](auto& old, auto& fresh) { return old.qualifiers == fresh.qualifiers; });
    Narrow(found, rewritten, [](auto& old, auto& fresh) { return old.spelling == fresh.spelling; });
    Narrow(found, rewritten,
           [](auto& old, auto& fresh) { return old.parameters == fresh.parameters; });
  }
  const auto line = [&](size_t i) {
    return LineNumberAt(file, found[i].text.data() - file.data());
  };
  if (found.size() > 1) {
    throw Misfit(fmt::format("{} defines {} at lines {} and {}, and the code does not tell which",
                             path, function, line(0), line(1)));
  }
  if (!found[0].whole) {
    throw Misfit(fmt::format("{}:{}: {} is only partly within an #if", path, line(0), function));
  }
  return found[0];
}

}  // namespace

std::optional<Edit> ReplaceFunction(const std::string& path, std::string_view file,
                                    std::string_view function, const Definitions& definitions,
                                    std::string_view code) {
  std::string text(Trim(BlockWith(BareName(function), code)));
  if (text.empty()) throw Misfit("the code is empty");
  const Definitions rewritten = FindDefinitions(text, BareName(function));
  const FunctionDefinition old = Choose(path, file, function, definitions, rewritten);
  size_t begin = old.text.data() - file.data();
  const size_t end = begin + old.text.size();
  for (const std::string_view macro : old.macros_above) {
    const auto repeats = [&](const FunctionDefinition& fresh) {
      return fresh.text.starts_with(macro) || std::ranges::count(fresh.macros_above, macro) > 0;
    };
    if (std::ranges::none_of(rewritten, repeats)) break;
    begin = macro.data() - file.data();
  }
  // A final comment or directive must not swallow what follows on the old function's last line.
  const std::string_view rest = file.substr(end, file.find('\n', end) - end);
  const bool open_line = text.find_first_of("/#", text.rfind('\n') + 1) != std::string::npos;
  if (open_line && !Trim(rest).empty()) text += LineEndOf(file);
  return MinimalEdit(path, file, begin, end - begin, text);
}

std::optional<Edit> ReplaceLines(const std::string& path, std::string_view file, size_t first,
                                 size_t last, std::string_view code) {
  const std::vector<std::string_view> lines = LinesOf(file);
  if (last > lines.size()) {
    throw Misfit(fmt::format("{} has no line {}: it ends at line {}", path, last, lines.size()));
  }
  const std::string_view final = lines[last - 1];
  std::string text(Unfenced(path, code));
  if (!text.empty() && !text.ends_with('\n')) text += final.substr(WithoutLineEnd(final).size());
  const size_t begin = lines[first - 1].data() - file.data();
  return MinimalEdit(path, file, begin, final.data() + final.size() - file.data() - begin, text);
}

std::optional<Edit> ReplaceContent(const std::string& path, const std::string* file,
                                   std::string_view content) {
  content = Unfenced(path, content);
  if (file == nullptr) return Edit{path, Edit::Kind::kCreate, 0, 0, std::string(content)};
  return MinimalEdit(path, *file, 0, file->size(), content);
}

}  // namespace patchsieve
