#include "schema/weave.h"

#include <fmt/format.h>

#include <algorithm>

#include "core/text.h"
#include "runtime/control.h"
#include "schema/body_copy.h"
#include "schema/diagnostics.h"
#include "schema/loop_copy.h"

namespace patchsieve {
namespace {

using Form = Placement::Form;

// It includes no header and uses only reserved names, so the file's own names and feature macros
// are safe. It matches runtime/runtime.h, and is valid from C89 and C++98 on.
constexpr std::string_view kPrelude = R"(#ifndef __PS_SCHEMA
#define __PS_SCHEMA
#ifdef __cplusplus
extern "C" {
#define __PS_EXTERN extern
#else
#define __PS_EXTERN
#endif
#pragma GCC visibility push(hidden)
extern int* __ps_choices;
extern int __ps_visit(int) __attribute__((__nothrow__));
extern void* __ps_write(void*, __SIZE_TYPE__) __attribute__((__nothrow__));
extern int __ps_left(int, __UINT64_TYPE__) __attribute__((__nothrow__));
extern int __ps_returned_real(double) __attribute__((__nothrow__));
__PS_EXTERN __attribute__((__weak__, __used__)) const char __ps_control_path[] = "@PATH@";
#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif
#endif)";

// See runtime/assertion.c.
constexpr std::string_view kPlainAssertions =
    "\n#pragma redefine_extname __assert_fail __ps_assert_fail";

std::string AsOctal(std::string_view text) {
  std::string escaped;
  for (const unsigned char c : text) escaped += fmt::format("\\{:03o}", c);
  return escaped;
}

// Writes the switch of one site.
class SiteWriter {
 public:
  SiteWriter(const Site& site, size_t index, bool labelled)
      : site_(site), index_(index), labelled_(labelled) {}

  // The text before and after the original code.
  Wrapping Write() const {
    switch (site_.form) {
      case Form::kCondition:
        return Condition();
      case Form::kAndBefore:
        return {Addition() + " && ((", ") ? 1 : 0)"};
      case Form::kOrBefore:
        return {Addition() + " || ((", ") ? 1 : 0)"};
      case Form::kAndAfter:
        return {"((", ") ? 1 : 0) && " + Addition()};
      case Form::kOrAfter:
        return {"((", ") ? 1 : 0) || " + Addition()};
      case Form::kGuard:
        return {"{ if (" + Addition() + ") {", "} }"};
      default:
        return Replacement();
    }
  }

 private:
  struct Arm {
    int32_t choice;
    bool captures;
    std::string code;
  };

  Wrapping Replacement() const {
    const std::string after = fmt::format(" __ps_after_{}:;", index_);
    if (site_.form == Form::kStatements) return {Statements(), after};
    if (site_.form == Form::kSubstatement) return {"{" + Statements(), after + "}"};
    // The braces keep the jump to the end from crossing a declaration.
    return {Statements() + "{", "}" + after};
  }

  std::vector<Arm> Arms() const {
    std::vector<Arm> arms;
    const bool is_condition = site_.form == Form::kCondition || Placement::IsAddition(site_.form);
    const auto marked = [&](size_t line, const std::string& name, const std::string& code) {
      return LineMarker(line, labelled_ ? name : "") + code + "\n";
    };
    for (const Variant& copy : site_.loop_copies) {
      const std::string name = arms.empty() ? "" : NameOfUnit(copy.patch);
      arms.push_back({ps_run_choice(arms.size() + 1), false, marked(copy.line, name, copy.code)});
    }
    for (uint32_t number = 1; number <= site_.variants.size(); ++number) {
      const Variant& variant = site_.variants[number - 1];
      // A condition that writes nothing is its own capture code, and is compiled only once.
      const bool is_shared = is_condition && variant.capture && !variant.capture->writes;
      if (is_shared) arms.push_back({ps_capture_choice(number), true, ""});
      arms.push_back({ps_run_choice(number), false,
                      marked(variant.line, NameOfUnit(variant.patch), variant.code)});
      if (!variant.capture || is_shared) continue;
      arms.push_back({ps_capture_choice(number), true,
                      marked(variant.line, NameOfCapture(variant.patch), variant.capture->code)});
    }
    if (site_.original_capture) {
      const Variant& first = site_.variants.front();
      arms.push_back({ps_capture_choice(0), true,
                      marked(first.line, NameOfCapture(first.patch), *site_.original_capture)});
    }
    return arms;
  }

  std::string Opening(std::string_view declarations) const {
    return fmt::format(
        "{{ {0} int __ps_choice = __ps_choices[{1}]; if (__builtin_expect(__ps_choice != {2}, 0)) "
        "{{"
        " if (__ps_choice == {3}) __ps_choice = __ps_visit({1});",
        declarations, index_, int{kPsRunOriginal}, int{kPsAsk});
  }

  // The switch holds only jumps, so that a `break` in a patch still means the project's loop.
  std::string Statements() const {
    std::string cases, arms;
    for (const Arm& arm : Arms()) {
      const std::string label = fmt::format("__ps_{}_{}", index_, arm.choice);
      cases += fmt::format(" case {}: goto {};", arm.choice, label);
      arms += fmt::format("{}: {{{}}} goto __ps_{}_{};\n", label, arm.code,
                          arm.captures ? "captured" : "after", index_);
    }
    return fmt::format(
        "{0} __ps_again: switch (__ps_choice) {{{1} default: goto __ps_original_{2}; }}\n"
        "{3} __ps_captured_{2}: __ps_choice = __ps_left({4}, 0); goto __ps_again;"
        " __ps_original_{2}:; }} }}",
        Opening("__label__ __ps_again;"), cases, index_, arms, int{kPsFellThrough});
  }

  Wrapping Condition() const {
    std::string cases;
    for (const Arm& arm : Arms()) {
      cases += fmt::format("case {}: ", arm.choice);
      if (!arm.code.empty()) cases += fmt::format("__ps_truth = ({}) ? 1 : 0; break;\n", arm.code);
    }
    // The choices that run code for real are the odd ones.
    return {fmt::format("__extension__({} for (;;) {{ switch (__ps_choice) {{\n{} }}"
                        " if (__ps_choice & 1) break; __ps_choice = __ps_left(0, __ps_truth); }} }}"
                        " if (__ps_choice == {}) __ps_truth = (",
                        Opening("int __ps_truth = 0;"), cases, int{kPsRunOriginal}),
            ") ? 1 : 0; __ps_truth; })"};
  }

  // A condition that only the patches have.
  std::string Addition() const {
    const Wrapping wrapping = Condition();
    return wrapping.before + Placement::NeutralOf(site_.form) + wrapping.after;
  }

  const Site& site_;
  size_t index_;
  bool labelled_;
};

// The order of the texts that meet at one offset, so that their braces nest.
enum class Rank : uint8_t { kPrelude, kCloses, kStandsAlone, kClosesBlock, kOpens };

struct RankedInsertion {
  Rank rank;
  ptrdiff_t nesting;
  Insertion insertion;
};

void AddSite(const Site& site, const Wrapping& text, std::vector<RankedInsertion>& list) {
  if (site.begin == site.end) {
    list.push_back({Rank::kStandsAlone, 0, {site.begin, text.before + text.after}});
    return;
  }
  const bool to_block_end = site.form == Form::kRestOfBlock || site.form == Form::kBody;
  // Of two sites with one extent, the wider form is the outer one.
  const auto width =
      static_cast<ptrdiff_t>((site.end - site.begin) * 16 + static_cast<size_t>(site.form));
  list.push_back({Rank::kOpens, -width, {site.begin, text.before}});
  list.push_back(
      {to_block_end ? Rank::kClosesBlock : Rank::kCloses, width, {site.end, text.after}});
}

Variant VariantOf(size_t patch, const FunctionChange& change, Span text) {
  return {patch, change.body.substr(text.begin, text.end - text.begin),
          change.line + std::count(change.body.data(), change.body.data() + text.begin, '\n')};
}

}  // namespace

void Schema::Add(size_t patch, const FilePatch& parts, const std::vector<Placement>& placements) {
  for (const Helper& helper : parts.helpers) {
    auto& known = helpers_[parts.file];
    const auto is_same = [&](const auto& other) {
      return other.second.is_include && other.second.IncludeKey() == helper.IncludeKey();
    };
    if (!helper.is_include || std::ranges::none_of(known, is_same))
      known.emplace_back(patch, helper);
  }
  for (size_t n = 0; n < parts.changes.size(); ++n) {
    const FunctionChange& change = parts.changes[n];
    const Function& function = *change.function;
    const Placement& at = placements[n];
    Site place{parts.file, at.form, function.body_begin + at.old_begin,
               function.body_begin + at.old_end};
    Variant variant = VariantOf(patch, change, {at.new_begin, at.new_end});
    if (at.form == Form::kBody) {
      const Wrapping wrapping = WrapCopy(change);
      variant.code = wrapping.before + LineMarker(change.line) + change.body + wrapping.after;
      place.begin = function.body_begin + 1;
      place.end = function.body_end - 1;
    }
    const auto [found, is_new] =
        site_at_.try_emplace({place.file, place.form, place.begin, place.end}, sites_.size());
    if (is_new) sites_.push_back(std::move(place));
    Site& site = sites_[found->second];
    if (at.new_capture) {
      variant.capture = at.new_capture;
      if (at.old_capture) site.original_capture = at.old_capture->code;
    }
    site.variants.push_back(std::move(variant));
    variants_of_[patch].push_back({found->second, static_cast<uint32_t>(site.variants.size())});
  }
}

void Schema::AddLoopCopies(const SourceFile& file, const std::map<size_t, const FilePatch*>& parts,
                           bool optimized) {
  // More would add to the build about as much as a patch's own build costs.
  const size_t most_bytes = optimized ? 8000 : 48000;
  for (const Function& function : file.functions()) {
    for (const Span& loop : CopyableLoops(file, function)) {
      std::vector<size_t> patches;
      for (const Site& site : sites_) {
        if (site.file != &file || site.begin <= loop.begin || site.begin >= loop.end) continue;
        for (const Variant& variant : site.variants) patches.push_back(variant.patch);
      }
      if (patches.empty()) continue;
      if (patches.size() * (loop.end - loop.begin) > most_bytes) patches.clear();
      Site site{&file, Form::kSubstatement, loop.begin, loop.end};
      site.loop_copies.push_back(
          {SIZE_MAX, std::string(file.Slice(loop.begin, loop.end)), file.LineAt(loop.begin)});
      for (const size_t patch : patches) {
        const FunctionChange& change =
            *std::ranges::find(parts.at(patch)->changes, &function, &FunctionChange::function);
        if (const std::optional<Span> text = PatchedLoop(file, change, loop))
          site.loop_copies.push_back(VariantOf(patch, change, *text));
      }
      sites_.push_back(std::move(site));
    }
  }
}

const std::vector<VariantId>& Schema::VariantsOf(size_t patch) const {
  static const std::vector<VariantId> kNone;
  const auto found = variants_of_.find(patch);
  return found == variants_of_.end() ? kNone : found->second;
}

std::map<std::string, std::string> Schema::Weave(const std::string& control_path,
                                                 bool labelled) const {
  std::map<const SourceFile*, std::vector<RankedInsertion>> by_file;
  for (size_t index = 0; index < sites_.size(); ++index) {
    const Site& site = sites_[index];
    AddSite(site, SiteWriter(site, index, labelled).Write(), by_file[site.file]);
  }
  for (const auto& [file, helpers] : helpers_) {
    for (const auto& [patch, helper] : helpers) {
      const std::string marker = LineMarker(helper.line, labelled ? NameOfUnit(patch) : "");
      by_file[file].push_back({Rank::kStandsAlone, 0, {helper.offset, marker + helper.text}});
    }
  }
  const std::string prelude = ReplaceAll(std::string(kPrelude), "@PATH@", AsOctal(control_path));
  std::map<std::string, std::string> texts;
  for (auto& [file, list] : by_file) {
    const bool has_private_names = std::ranges::any_of(
        list, [](const auto& item) { return Contains(item.insertion.text, kPrivateMark); });
    list.push_back(
        {Rank::kPrelude, 0, {0, prelude + std::string(has_private_names ? kPlainAssertions : "")}});
    std::ranges::stable_sort(list, {},
                             [](auto& item) { return std::pair(item.rank, item.nesting); });
    std::vector<Insertion> insertions;
    for (RankedInsertion& item : list) insertions.push_back(std::move(item.insertion));
    texts[file->path()] = Insert(*file, insertions, labelled);
  }
  return texts;
}

}  // namespace patchsieve
