#include "sandbox/taint.h"

#include <algorithm>

namespace patchsieve {

std::optional<Places> PropagateTaint(const std::vector<Flow>& lap, Places changed) {
  // A value can move on by one variable in each lap, and few loops have a longer chain.
  constexpr int kMostLaps = 16;
  Places ever = changed;
  for (int n = 0; n < kMostLaps; ++n) {
    Places tainted = changed;
    const auto is_tainted = [&](Place place) { return tainted.contains(place); };
    for (const Flow& flow : lap) {
      if (std::ranges::any_of(flow.steering, is_tainted)) return std::nullopt;
      if (std::ranges::any_of(flow.inputs, is_tainted)) {
        tainted.insert(flow.outputs.begin(), flow.outputs.end());
        ever.insert(flow.outputs.begin(), flow.outputs.end());
      } else {
        for (const Place place : flow.replaced) tainted.erase(place);
      }
    }
    if (std::ranges::includes(changed, tainted)) return ever;
    changed.merge(tainted);
  }
  return std::nullopt;
}

}  // namespace patchsieve
