#include "core/reason.h"

namespace patchsieve {

std::span<const ReasonEntry> AllReasons() {
#define PATCHSIEVE_ENTRY(constant, name, meaning) {name, meaning},
  static constexpr ReasonEntry kEntries[] = {PATCHSIEVE_REASONS(PATCHSIEVE_ENTRY)};
#undef PATCHSIEVE_ENTRY
  return kEntries;
}

std::string_view MeaningOf(std::string_view name) {
  for (const ReasonEntry& entry : AllReasons()) {
    if (entry.name == name) return entry.meaning;
  }
  return {};
}

}  // namespace patchsieve
