#include "worker/drift.h"

#include <algorithm>

namespace patchsieve {

std::optional<Places> HarmlessDrift(const std::vector<Flow>& lap, Places changed) {
  // A value can move on by one variable in each lap, and few loops have a longer chain.
  constexpr int kMostLaps = 16;
  Places ever = changed;
  for (int n = 0; n < kMostLaps; ++n) {
    Places drifting = changed;
    const auto drifts = [&](Place place) { return drifting.contains(place); };
    for (const Flow& flow : lap) {
      if (std::ranges::any_of(flow.steering, drifts)) return std::nullopt;
      if (std::ranges::any_of(flow.inputs, drifts)) {
        drifting.insert(flow.outputs.begin(), flow.outputs.end());
        ever.insert(flow.outputs.begin(), flow.outputs.end());
      } else {
        for (const Place place : flow.replaced) drifting.erase(place);
      }
    }
    if (std::ranges::includes(changed, drifting)) return ever;
    changed.merge(drifting);
  }
  return std::nullopt;
}

}  // namespace patchsieve
