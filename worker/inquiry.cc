#include "worker/inquiry.h"

#include <algorithm>

namespace patchsieve {
namespace {

// A header's code is captured only if every translation unit reads it alike, and asking costs a
// parse each.
constexpr size_t kMostAskedUnits = 4;

struct Inquiry {
  WovenFile* file = nullptr;
  size_t unit = 0;
  std::vector<Unit> units;
  Answer answer;
};

void Inquire(const Workshop& workshop, Slot& slot, Inquiry& inquiry) {
  const SourceFile& source = *inquiry.file->source;
  const TranslationUnit& unit = workshop.baseline.code.units[inquiry.unit];
  const ProbeOptions& options = inquiry.file->probe;
  const Probe probe = MakeProbe(source, inquiry.units,
                                {.in_place = options.in_place, .abridged = options.abridged});
  Question question{unit.command, slot.sandbox().root(), source.path(), probe.pairs, unit.macros};
  for (const Unit& each : inquiry.units) {
    for (const auto& [name, is_static] : each.parts->helper_is_static) question.names.insert(name);
  }
  slot.Enter(workshop.unpatched());
  slot.Write(source.path(), probe.text);
  inquiry.answer = Ask(slot, question, workshop.config).value_or(Answer{});
  inquiry.answer.comparisons.resize(probe.pairs.size());
}

void NoteAnswer(const CodeMap& code, Inquiry& inquiry) {
  auto comparison = inquiry.answer.comparisons.begin();
  for (const Unit& unit : inquiry.units) {
    Part& part = inquiry.file->patches.at(unit.patch);
    for (Views& views : part.views) views.push_back(std::move(*comparison++));
    for (const auto& [name, is_static] : part.parts.helper_is_static) {
      // Each translation unit would get its own definition of a header's helper.
      part.clashes |= inquiry.answer.declared_names.contains(name) ||
                      (!is_static && (code.purity.Defines(name) || inquiry.file->units.size() > 1));
    }
  }
}

}  // namespace

std::set<size_t> AskClang(const Workshop& workshop, Candidates& candidates) {
  std::vector<Inquiry> inquiries;
  for (auto& [path, file] : candidates.files()) {
    for (auto& [patch, part] : file.patches) {
      part.private_names.clear();
      part.views.assign(part.parts.changes.size(), {});
    }
    const size_t asked = std::min(file.units.size(), kMostAskedUnits);
    for (const std::vector<Unit>& units :
         SplitUnits(file.Units(), std::max<size_t>(1, workshop.share / asked))) {
      for (size_t n = 0; n < asked; ++n) inquiries.push_back({&file, file.units[n], units});
    }
  }
  workshop.pool.ForEach(inquiries.size(),
                        [&](Slot& slot, size_t n) { Inquire(workshop, slot, inquiries[n]); });
  for (Inquiry& inquiry : inquiries) NoteAnswer(workshop.baseline.code, inquiry);

  const auto is_fine = [](const Comparison& view) { return view.understood && !view.doubtful; };
  std::set<size_t> likely = candidates.Remaining();
  for (const auto& [path, file] : candidates.files()) {
    for (const auto& [patch, part] : file.patches) {
      for (const Views& views : part.views) {
        if (!std::ranges::all_of(views, is_fine)) likely.erase(patch);
      }
    }
  }
  return likely;
}

}  // namespace patchsieve
