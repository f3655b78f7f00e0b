#include "worker/project_cache.h"

#include <gtest/gtest.h>

namespace patchsieve {
namespace {

TEST(ProjectCache, DropsTheObjectsThatWereUsedLongestAgo) {
  constexpr size_t kObjectBytes = 100 << 10, kCount = 12;
  const TempFolder state;
  ProjectCache cache(state.path(), 8 << 20);
  const fs::path objects = cache.ReuseFor("someone").objects;
  const auto now = fs::file_time_type::clock::now();
  for (size_t age = 0; age < kCount; ++age) {
    const fs::path file = objects / std::to_string(age) / "object";
    WriteFile(file, std::string(kObjectBytes, 'x'));
    fs::last_write_time(file, now - std::chrono::hours(age));
  }

  cache.Trim(cache.Use("baseline", "project"));

  for (size_t age = 0; age < kCount; ++age)
    EXPECT_EQ(fs::exists(objects / std::to_string(age)), age < 7) << age;
}

}  // namespace
}  // namespace patchsieve
