#include "schema/diagnostics.h"

#include <algorithm>
#include <charconv>
#include <optional>
#include <vector>

#include "core/text.h"
#include "schema/file_patch.h"

namespace patchsieve {
namespace {

constexpr std::string_view kUnit = "__ps_unit_", kCapture = "__ps_capture_",
                           kControl = "__ps_control_", kHeader = "_header";
constexpr size_t kLongestMessage = 1000;
constexpr std::string_view kGivingUp[] = {"fatal error: ", "compilation terminated", "bailing out",
                                          "internal compiler error", "frontend command failed"};

enum class Severity : uint8_t { kContext, kNote, kWarning, kError };

Severity SeverityOf(std::string_view line) {
  std::pair found(line.size(), Severity::kContext);
  for (const auto& [mark, severity] : {std::pair(": note: ", Severity::kNote),
                                       {": warning: ", Severity::kWarning},
                                       {": error: ", Severity::kError},
                                       {": fatal error: ", Severity::kError},
                                       {": sorry, unimplemented: ", Severity::kError}}) {
    found = std::min(found, std::pair(line.find(mark), severity));
  }
  return found.second;
}

// The number in the file name that the line is about.
std::optional<size_t> Owner(std::string_view line, std::string_view prefix) {
  const size_t inlined = Trim(line).starts_with("inlined from") ? line.rfind(prefix) : 0;
  if (inlined == std::string_view::npos || !line.substr(inlined).starts_with(prefix)) return {};
  size_t number = 0;
  std::from_chars(line.data() + inlined + prefix.size(), line.data() + line.size(), number);
  return number;
}

std::string FirstQuoted(std::string_view line) {
  const size_t open = line.find('\'');
  if (open == std::string_view::npos) return {};
  return std::string(line.substr(open + 1, line.find('\'', open + 1) - open - 1));
}

using Lines = std::vector<std::string_view>;

// A diagnostic with the context before it and the notes after it.
struct Group {
  std::string_view main;
  Severity severity = Severity::kContext;
  Lines lines;
};

std::vector<Group> Groups(std::string_view output) {
  std::vector<Group> groups(1);
  Lines context;
  for (const std::string_view line : Split(output, '\n')) {
    const Severity severity = SeverityOf(line);
    if (severity == Severity::kContext) {
      context.push_back(line);
      continue;
    }
    if (severity != Severity::kNote) groups.push_back({line, severity});
    // A suggested spelling may come from any other patch.
    if (severity != Severity::kNote || !Contains(groups.back().main, "did you mean")) {
      groups.back().lines.insert(groups.back().lines.end(), context.begin(), context.end());
      groups.back().lines.push_back(line);
    }
    context.clear();
  }
  return groups;
}

std::set<size_t> Owners(const Lines& lines, std::string_view prefix) {
  std::set<size_t> owners;
  for (const std::string_view line : lines) {
    if (const auto owner = Owner(line, prefix)) owners.insert(*owner);
  }
  return owners;
}

// Compilers say who has asked for an instance only with its first message.
class Instance {
 public:
  void Follow(const Group& group) {
    Lines requests;
    std::ranges::copy_if(group.lines, std::back_inserter(requests), [](auto line) {
      return Contains(line, "required from ") || Contains(line, "required by ") ||
             Contains(line, "requested here");
    });
    const auto starts_scope = [](std::string_view line) {
      return Contains(line, ": At global scope") ||
             (Contains(line, ": In ") && !Contains(line, "lambda function"));
    };
    if (requests.empty() && std::ranges::none_of(group.lines, starts_scope)) return;
    is_open_ = !requests.empty();
    for_control_ = !Owners(requests, kControl).empty();
    for_patches_ = Owners(requests, kUnit);
  }

  void Note(size_t patch, Blame& blame) const {
    if (!is_open_) return;
    blame.in_instances.insert(patch);
    if (for_control_ || for_patches_.size() > for_patches_.count(patch))
      blame.in_foreign_instances.insert(patch);
  }

 private:
  bool is_open_ = false, for_control_ = false;
  std::set<size_t> for_patches_;
};

std::string MessageOf(std::string_view line, const std::string& path) {
  std::string message(line.substr(0, kLongestMessage));
  if (line.starts_with(kUnit)) message.replace(0, message.find(':'), path);
  return WithoutPrivateNames(message);
}

}  // namespace

std::string NameOfUnit(size_t patch) { return std::string(kUnit) + std::to_string(patch); }
std::string NameOfHeader(size_t patch) { return NameOfUnit(patch) + std::string(kHeader); }
std::string NameOfCapture(size_t patch) { return std::string(kCapture) + std::to_string(patch); }
std::string NameOfControl(size_t function) {
  return std::string(kControl) + std::to_string(function);
}

Blame ReadDiagnostics(std::string_view output, const std::string& path) {
  Blame blame;
  blame.cut_short = std::ranges::any_of(
      kGivingUp, [&](std::string_view words) { return Contains(output, words); });
  bool last_was_unowned = true;
  Instance instance;
  for (const Group& group : Groups(output)) {
    instance.Follow(group);
    const std::set<size_t> patches = Owners(group.lines, kUnit);
    if (Contains(group.main, "patchsieve_runs_off_the_end")) {
      blame.run_off_the_end.insert(patches.begin(), patches.end());
      continue;
    }
    if (group.severity != Severity::kError) continue;
    blame.has_flag |= Contains(group.main, "[-W");
    const std::set<size_t> controls = Owners(group.lines, kControl),
                           captures = Owners(group.lines, kCapture);
    blame.captures.insert(captures.begin(), captures.end());
    if (patches.size() == 1 && controls.empty()) {
      if (blame.errors.try_emplace(*patches.begin(), MessageOf(group.main, path)).second)
        instance.Note(*patches.begin(), blame);
      const std::string name = FirstQuoted(group.main);
      if (Contains(group.main, "implicit declaration") || Contains(group.main, "undeclared")) {
        blame.reported_once.emplace(*patches.begin(), name);
      } else if (!Owner(group.main, kUnit) && (Contains(group.main, "conflicting types") ||
                                               Contains(group.main, "follows non-static"))) {
        blame.misdeclared.insert(name);
      }
    } else if (!patches.empty()) {
      blame.suspects.insert(patches.begin(), patches.end());
    } else {
      blame.controls.insert(controls.begin(), controls.end());
    }
    // GCC gives a template's context for its first error only; the others are located in it.
    const bool named = !patches.empty() || !controls.empty() || !captures.empty();
    const bool continues = group.lines.front() == group.main && !group.main.starts_with(path + ":");
    last_was_unowned = !named && (last_was_unowned || !continues);
    blame.unowned |= last_was_unowned;
    blame.derailed |= !named && Contains(group.main, "error: expected");
    // The unit before has left a block open, which a later one may close before the last control.
    const bool in_header = group.main.substr(0, group.main.find(':')).ends_with(kHeader);
    blame.derailed |= in_header && !patches.empty() &&
                      (!Contains(group.main, "[-W") || Contains(group.main, "nested functions"));
    blame.derailed |= Contains(group.main, "definition is not allowed here");
  }
  return blame;
}

std::set<std::string> UndefinedSymbols(std::string_view output) {
  std::set<std::string> symbols;
  for (const std::string_view line : Split(output, '\n')) {
    for (const std::string_view mark : {"undefined reference to ", "undefined symbol: "}) {
      const size_t at = line.find(mark);
      if (at == std::string_view::npos) continue;
      std::string_view symbol = Trim(line.substr(at + mark.size()));
      if (symbol.ends_with('\'') && symbol.size() > 2) symbol = symbol.substr(1, symbol.size() - 2);
      symbols.emplace(symbol);
    }
  }
  return symbols;
}

std::string FirstError(std::string_view output) {
  for (const std::string_view line : Split(output, '\n')) {
    if (SeverityOf(line) == Severity::kError || Contains(line, "undefined reference to ") ||
        Contains(line, "multiple definition of ")) {
      return std::string(line.substr(0, kLongestMessage));
    }
  }
  return {};
}

}  // namespace patchsieve
