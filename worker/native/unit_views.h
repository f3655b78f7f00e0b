// Each translation unit as patches with new includes or names would see it, by the project's own
// preprocessor.
#pragma once

#include "worker/native/candidates.h"
#include "worker/native/include_effects.h"
#include "worker/native/name_uses.h"

namespace patchsieve {

// One unit, with the includes that some patches add.
struct UnitView {
  size_t unit = 0;
  std::string includes;  // See Part.
  std::vector<size_t> patches;
  std::optional<NameUses> uses;               // Nothing where the preprocessor fails.
  std::shared_ptr<const MacroTraits> macros;  // Only where there are includes.
  std::set<fs::path> files;                   // Likewise.
  bool brings_own_code = false;               // From other headers than the system's.
  std::set<fs::path> fragments;
  std::set<std::string> reserved;         // Of its patches' new names.
  std::optional<IncludeEffects> effects;  // Of its includes.
  std::optional<IncludeEffects> foreign;  // Of all the others that the schema will have.

  bool JoinsSchema() const { return effects && !effects->is_idle && !effects->changes_others; }
};

// A unit's view without includes comes first among its views. Fills in each part's `includes`.
std::vector<UnitView> ReadUnitViews(const NativeProject& project, Candidates& candidates);

}  // namespace patchsieve
