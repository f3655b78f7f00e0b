#include "schema/probe.h"

#include <fmt/format.h>

#include <algorithm>

#include "schema/body_copy.h"
#include "schema/diagnostics.h"

namespace patchsieve {
namespace {

// A copy has no earlier declaration and no caller.
constexpr std::string_view kQuietHeader = R"(
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wpragmas"
#pragma GCC diagnostic ignored "-Wmissing-prototypes"
#pragma GCC diagnostic ignored "-Wmissing-declarations"
#pragma GCC diagnostic ignored "-Wstrict-prototypes"
)";

// The warning of a call that survives shows which copy can run off its end. Reserved names would
// get a warning of their own.
constexpr std::string_view kStrictPrelude = R"(#ifndef PATCHSIEVE_PROBE
#define PATCHSIEVE_PROBE
#ifdef PATCHSIEVE_PROBE /* So that -Wunused-macros is content. */
#endif
extern int patchsieve_probe_choice;
extern void patchsieve_runs_off_the_end(void) __attribute__((__warning__("off the end")));
#endif)";

// From C99 on, main does this by itself, which a renamed copy does not.
constexpr std::string_view kEndOfMain = R"(
#if defined __cplusplus || (defined __STDC_VERSION__ && __STDC_VERSION__ >= 199901L)
return 0;
#endif
)";

// Whether the body has no bearing on what else compiles.
bool IsSelfContained(const SourceFile& file, const Function& function) {
  return !function.constant && !function.deduced && !function.templated &&
         !function.has_lasting_statement && !file.HasDirective(function);
}

// The copies of one function.
class Copies {
 public:
  Copies(const SourceFile& file, const Function& function, const ProbeOptions& options)
      : function_(function),
        strict_(options.strict),
        in_place_(IsCopiedInPlace(file, function, options)),
        abridged_(options.abridged && !file.HasStatefulDirective(function)),
        keeps_flow_(options.keeps_flow),
        original_(Unchanged(file, function)),
        control_(NameOfControl(&function - file.functions().data())) {
    ControlWithout({});
  }

  // Its offsets are in this object's text.
  BodyPair AddPatched(const FunctionChange& change, const Unit& unit) {
    const Abridgement plan = !abridged_    ? Abridgement{}
                             : keeps_flow_ ? change.abridgements.for_flow
                                           : change.abridgements.for_errors;
    const size_t control = ControlWithout(plan.old_spans);
    const size_t begin =
        Add(change, plan.new_spans, NameOfUnit(unit.patch), unit.private_names, unit.patch);
    return {control, control + original_.body.size(), begin, begin + change.body.size(), plan};
  }

  // The first insertion holds the copies. A last control shows that the parser kept its footing.
  std::vector<Insertion> Finish() {
    if (!in_place_) {
      Add(original_, {}, control_, {}, SIZE_MAX);
      return {{function_.body_end, std::move(text_)}};
    }
    const Wrapping wrapping = WrapCopy(original_);
    return {{function_.body_begin + 1, std::move(text_) + wrapping.before},
            {function_.body_end - 1, "}"}};
  }

 private:
  // Returns where the body begins.
  size_t Add(const FunctionChange& change, const std::vector<Span>& left_out,
             const std::string& label, const PrivateNames& names, size_t patch) {
    const Wrapping wrapping =
        in_place_ ? OpenBlock(change, label) : OpenFunction(change, label, patch);
    text_ += wrapping.before;
    const size_t begin = text_.size();
    text_ += Privatize(EmptyStatements(change.body, left_out), names, patch);
    if (strict_ && !in_place_ && function_.is_main) text_.insert(text_.size() - 1, kEndOfMain);
    text_ += wrapping.after;
    return begin;
  }

  size_t ControlWithout(const std::vector<Span>& left_out) {
    const auto [control, is_new] = controls_.try_emplace(left_out);
    if (is_new)
      control->second = Add(original_, left_out, control_, {}, SIZE_MAX - controls_.size());
    return control->second;
  }

  Wrapping OpenBlock(const FunctionChange& change, const std::string& label) {
    Wrapping wrapping = WrapCopy(change);
    wrapping.before = LineMarker(change.line, label) + wrapping.before + LineMarker(change.line);
    if (!strict_) return wrapping;
    wrapping.before =
        fmt::format("\nif (patchsieve_probe_choice == {}) {{", ++count_) + wrapping.before;
    if (function_.returns_value) wrapping.after += " patchsieve_runs_off_the_end();";
    // Before a trap, nothing that the copy stores or leaves locked would count. A function that
    // warns unlike its copy may be one that must not return.
    const bool can_return =
        !function_.returns_value && !function_.is_main && !function_.warns_unlike_copy;
    wrapping.after += can_return ? " return; }" : " __builtin_trap(); }";
    return wrapping;
  }

  Wrapping OpenFunction(const FunctionChange& change, const std::string& label,
                        size_t patch) const {
    const std::string name(change.name());
    std::string header = change.header;
    header.replace(change.name_in_header, name.size(), PrivateName(name, patch));
    const size_t header_lines = std::ranges::count(header, '\n');
    header += LineMarker(change.line, label);
    const std::string marker = LineMarker(std::max(change.line, header_lines + 1) - header_lines,
                                          label == control_ ? label : NameOfHeader(patch));
    if (!strict_) return {marker + header, ""};
    return {fmt::format("{}{}__attribute__((__used__)) {}", kQuietHeader, marker, header),
            "\n#pragma GCC diagnostic pop\n"};
  }

  const Function& function_;
  bool strict_, in_place_, abridged_, keeps_flow_;
  FunctionChange original_;
  std::string control_;
  std::string text_;
  std::map<std::vector<Span>, size_t> controls_;
  size_t count_ = 0;
};

std::vector<Insertion> HelpersOf(const std::vector<Unit>& units) {
  std::vector<Insertion> insertions;
  for (const Unit& unit : units) {
    for (const Helper& helper : unit.parts->helpers) {
      insertions.push_back(
          {helper.offset, LineMarker(helper.line, NameOfUnit(unit.patch)) +
                              Privatize(helper.text, unit.private_names, unit.patch)});
    }
  }
  return insertions;
}

// By their places in the unpatched file.
std::map<Span, std::vector<size_t>> ChangedOriginals(const std::vector<Unit>& units) {
  std::map<Span, std::vector<size_t>> changed;
  for (const Unit& unit : units) {
    for (const Span& span : unit.parts->replaced) changed[span].push_back(unit.patch);
    for (const FunctionChange& change : unit.parts->changes)
      changed[{change.function->body_begin, change.function->body_end}].push_back(unit.patch);
  }
  return changed;
}

}  // namespace

std::string WithHelpers(const SourceFile& file, const std::vector<Unit>& units) {
  std::vector<Insertion> insertions = HelpersOf(units);
  return Insert(file, insertions, /*rename=*/true);
}

bool IsCopiedInPlace(const SourceFile& file, const Function& function,
                     const ProbeOptions& options) {
  return !function.renamable || options.in_place.contains(&function) ||
         file.HasStatefulDirective(function) ||
         !ConditionalsPair(file.tokens(), TokenAt(file.tokens(), function.begin),
                           TokenAt(file.tokens(), function.body_begin));
}

Probe MakeProbe(const SourceFile& file, const std::vector<Unit>& units,
                const ProbeOptions& options) {
  std::map<const Function*, Copies> copies;
  std::vector<Insertion> comments;
  std::vector<std::pair<const Function*, BodyPair>> bodies;
  for (const Unit& unit : units) {
    const std::string label = NameOfUnit(unit.patch);
    for (const FunctionChange& change : unit.parts->changes) {
      Copies& of =
          copies.try_emplace(change.function, file, *change.function, options).first->second;
      if (options.controls_only) continue;
      bodies.emplace_back(change.function, of.AddPatched(change, unit));
    }
    if (options.controls_only || unit.parts->comments.empty()) continue;
    const size_t line = unit.parts->changes.empty() ? 1 : unit.parts->changes.front().line;
    comments.push_back({file.text().size(), LineMarker(line, label) + unit.parts->comments});
  }

  std::vector<Insertion> insertions;
  if (options.strict) insertions.push_back({0, std::string(kStrictPrelude)});
  std::map<const Function*, size_t> insertion_of;
  for (auto& [function, of] : copies) {
    insertion_of[function] = insertions.size();
    std::ranges::move(of.Finish(), std::back_inserter(insertions));
  }
  const size_t first_helper = insertions.size();
  if (!options.controls_only) std::ranges::move(HelpersOf(units), std::back_inserter(insertions));
  const size_t helpers_end = insertions.size();
  std::ranges::move(comments, std::back_inserter(insertions));
  // A template's errors show only where another function instantiates it.
  const bool hollow = options.hollow && std::ranges::none_of(copies, [](auto& each) {
                        return each.first->templated;
                      });
  for (const Function& function : file.functions()) {
    if (!hollow || copies.contains(&function) || !IsSelfContained(file, function)) continue;
    insertions.push_back({function.body_begin + 1, "\n#if 0\n"});
    insertions.push_back({function.body_end - 1, "\n#endif\n"});
  }
  const size_t first_mark = insertions.size();
  const auto changed = ChangedOriginals(options.finds_variable ? units : std::vector<Unit>());
  for (const auto& [span, patches] : changed)
    insertions.insert(insertions.end(), {{span.begin}, {span.end}});

  Probe probe{Insert(file, insertions, /*rename=*/true)};
  for (auto& [function, pair] : bodies) {
    for (size_t* offset : {&pair.old_begin, &pair.old_end, &pair.new_begin, &pair.new_end})
      *offset += insertions[insertion_of[function]].landed;
    // Other copies may stand between the function's header and these two.
    if (IsCopiedInPlace(file, *function, options))
      pair.host_begin = insertions[insertion_of[function]].landed;
    probe.pairs.push_back(pair);
  }
  for (size_t n = first_helper; n < helpers_end; ++n)
    probe.helpers.push_back(
        {insertions[n].landed, insertions[n].landed + insertions[n].text.size()});
  if (!options.finds_variable) return probe;
  auto helper = probe.helpers.begin();
  for (const Unit& unit : units) {
    for (size_t n = 0; n < unit.parts->helpers.size(); ++n)
      probe.variable.push_back({*helper++, {unit.patch}});
  }
  for (size_t mark = first_mark; const auto& [span, patches] : changed) {
    probe.variable.push_back({{insertions[mark].landed, insertions[mark + 1].landed}, patches});
    mark += 2;
  }
  return probe;
}

}  // namespace patchsieve
