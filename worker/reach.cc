#include "worker/reach.h"

#include <algorithm>

namespace patchsieve {

Reach::Reach(const Schema& schema, const std::vector<Unreached>& known) : schema_(schema) {
  for (const Unreached& each : known)
    known_[{each.test, each.path}].insert(each.places.begin(), each.places.end());
}

bool Reach::Misses(size_t test, size_t patch) const {
  const std::vector<Seat>& seats = schema_.SeatsOf(patch);
  return !known_.empty() && !seats.empty() && std::ranges::all_of(seats, [&](const Seat& seat) {
    const Site& site = schema_.sites()[seat.site];
    const auto places = known_.find({test, site.file->path()});
    return places != known_.end() && places->second.contains(site.begin);
  });
}

void Reach::Report(size_t test, const std::vector<uint32_t>& reached, Reporter& reporter) const {
  std::map<const SourceFile*, std::set<uint64_t>> missed;
  for (const Site& site : schema_.sites()) missed[site.file].insert(site.begin);
  for (const uint32_t index : reached)
    missed[schema_.sites()[index].file].erase(schema_.sites()[index].begin);
  for (const auto& [file, places] : missed) {
    if (!places.empty())
      reporter.AddUnreached(
          {static_cast<uint32_t>(test), file->path(), {places.begin(), places.end()}});
  }
}

}  // namespace patchsieve
