#include "worker/native/unit_views.h"

#include <fmt/format.h>

#include <algorithm>

#include "worker/native/reserved_names.h"

namespace patchsieve {
namespace {

// A view keeps its text only until it is compared.
struct OpenView : UnitView {
  std::optional<Preprocessed> text;
};

class ViewReader {
 public:
  ViewReader(const NativeProject& project, Candidates& candidates)
      : project_(project), candidates_(candidates) {}

  std::vector<UnitView> Run() && {
    PlanViews();
    ReadViews();
    return {std::move_iterator(views_.begin()), std::move_iterator(views_.end())};
  }

 private:
  std::string IncludesOf(size_t patch) const {
    std::string key;
    for (const Part* part : candidates_.PartsOf(patch)) {
      for (const Helper& helper : part->parts.helpers) {
        if (helper.is_include)
          key += fmt::format("{}:{}\n", part->parts.file->path(), helper.IncludeKey());
      }
    }
    return key;
  }

  void PlanViews() {
    std::map<std::pair<size_t, std::string>, std::vector<size_t>> plan;
    for (const size_t patch : candidates_.Remaining()) {
      const std::string includes = IncludesOf(patch);
      bool has_names = false;
      for (Part* part : candidates_.PartsOf(patch)) {
        part->includes = includes;
        has_names |= !part->parts.names.empty();
      }
      if (includes.empty() && !has_names) continue;
      for (const size_t unit : candidates_.UnitsOf(patch)) {
        plan.try_emplace({unit, ""});
        plan[{unit, includes}].push_back(patch);
      }
    }
    for (auto& [key, patches] : plan)
      views_.push_back({{key.first, key.second, std::move(patches)}});
  }

  // A few units at a time, since their texts are large.
  void ReadViews() {
    for (size_t first = 0, end = 0; first < views_.size(); first = end) {
      end = std::min(first + 4 * project_.pool.size(), views_.size());
      while (end < views_.size() && !views_[end].includes.empty()) ++end;
      project_.pool.ForEach(end - first,
                            [&](Slot& slot, size_t n) { Read(slot, views_[first + n]); });
      std::vector<std::span<OpenView>> by_unit;
      for (size_t base = first, next = first; base < end; base = next) {
        while (next < end && views_[next].unit == views_[base].unit) ++next;
        if (next > base + 1) by_unit.emplace_back(&views_[base], next - base);
      }
      project_.pool.ForEach(by_unit.size(),
                            [&](Slot& slot, size_t n) { Compare(slot, by_unit[n]); });
      for (size_t n = first; n < end; ++n) views_[n].text.reset();
    }
  }

  // With the includes of these patches.
  std::optional<Preprocessed> TextOf(Slot& slot, size_t unit,
                                     const std::set<size_t>& patches) const {
    slot.Enter(project_.unpatched());
    std::map<const SourceFile*, std::vector<Insertion>> includes;
    for (const size_t patch : patches) {
      for (const Part* part : candidates_.PartsOf(patch)) {
        for (const Helper& helper : part->parts.helpers) {
          if (helper.is_include)
            includes[part->parts.file].push_back(
                {helper.offset, LineMarker(helper.line) + helper.text});
        }
      }
    }
    for (auto& [file, each] : includes) slot.Write(file->path(), Insert(*file, each, false));
    return Preprocess(slot, project_.code.units[unit].command, project_.config);
  }

  void Read(Slot& slot, OpenView& view) const {
    view.text = TextOf(slot, view.unit,
                       view.includes.empty() ? std::set<size_t>() : std::set{view.patches.front()});
    if (!view.text) return;
    std::vector<const FilePatch*> wanted;
    for (const size_t patch : view.patches) {
      for (const Part* part : candidates_.PartsOf(patch)) wanted.push_back(&part->parts);
    }
    const CompileCommand& command = project_.code.units[view.unit].command;
    if (!view.includes.empty()) {
      view.macros = std::make_shared<const MacroTraits>(*view.text, view.text->macros);
      for (const fs::path& file : view.text->files) view.files.insert(Resolve(slot, file));
    }
    view.reserved = FindReservedNames(slot, command, project_.config, wanted);
    view.uses.emplace(slot, command, project_.config, *view.text,
                      view.macros ? *view.macros : project_.code.units[view.unit].macros, wanted);
    if (std::ranges::any_of(wanted, [&](const FilePatch* parts) {
          return fs::path(parts->file->path()).filename() != fs::path(command.source).filename();
        }))
      view.fragments = view.text->Fragments(command);
  }

  // The views of one unit: each with the unpatched one, and with the one that has all includes.
  void Compare(Slot& slot, std::span<OpenView> views) const {
    const OpenView& base = views.front();
    const bool is_cxx = project_.code.units[base.unit].command.language != "c";
    std::set<size_t> joining;
    const OpenView* last = nullptr;
    for (OpenView& view : views.subspan(1)) {
      if (!base.text || !view.text) continue;
      view.effects = CompareUnits(*base.text, *view.text, is_cxx);
      view.brings_own_code = view.text->own_files != base.text->own_files;
      if (!view.JoinsSchema()) continue;
      joining.insert(view.patches.begin(), view.patches.end());
      last = &view;
    }
    if (last == nullptr) return;
    const std::optional<Preprocessed> all =
        joining.size() == last->patches.size() ? last->text : TextOf(slot, base.unit, joining);
    for (OpenView& view : views) {
      if (!view.text || (view.effects && view.effects->changes_others)) continue;
      view.foreign =
          all ? CompareUnits(*view.text, *all, is_cxx) : IncludeEffects{.changes_others = true};
    }
  }

  const NativeProject& project_;
  Candidates& candidates_;
  std::vector<OpenView> views_;
};

}  // namespace

std::vector<UnitView> ReadUnitViews(const NativeProject& project, Candidates& candidates) {
  return ViewReader(project, candidates).Run();
}

}  // namespace patchsieve
