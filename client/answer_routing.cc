#include "client/answer_routing.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "core/error.h"
#include "core/lines.h"
#include "intake/patch_forms.h"

namespace patchsieve {
namespace {

constexpr size_t kMostStraysShown = 5;

// The likeliest first.
std::vector<std::string> NamesOf(const RawAnswer& answer) {
  const std::string own = NameOfRecord(answer.record);
  if (answer.record.fields.contains("instance_id")) return {own};
  std::vector<std::string> names = {fs::path(answer.path).stem()};
  if (!own.empty()) names.insert(names.begin(), own);
  for (fs::path folder = fs::path(answer.path).parent_path(); folder.has_filename();
       folder = folder.parent_path())
    names.push_back(folder.filename());
  return names;
}

}  // namespace

std::vector<std::vector<RawAnswer>> RouteAnswers(const std::vector<std::string>& arguments,
                                                 const std::vector<std::string>& names,
                                                 std::vector<std::string>& errors) {
  std::multimap<std::string, size_t> projects;
  for (size_t n = 0; n < names.size(); ++n) projects.emplace(names[n], n);
  std::vector<std::vector<RawAnswer>> routed(names.size());
  size_t strays = 0;
  const auto route = [&](const RawAnswer& answer) {
    const std::vector<std::string> wanted = NamesOf(answer);
    const auto name =
        std::ranges::find_if(wanted, [&](auto& each) { return projects.contains(each); });
    if (name != wanted.end() && projects.count(*name) == 1)
      return routed[projects.find(*name)->second].push_back(answer);
    if (++strays > kMostStraysShown) return;
    throw InputError(name == wanted.end()
                         ? "the manifest has no project named " + Excerpt(wanted[0])
                         : "the manifest has several projects named " + Excerpt(*name));
  };
  std::ranges::move(ForEachAnswer(arguments, "", route), std::back_inserter(errors));
  if (strays > kMostStraysShown)
    errors.push_back(fmt::format("{} more answers name no one project of the manifest",
                                 strays - kMostStraysShown));
  return routed;
}

}  // namespace patchsieve
