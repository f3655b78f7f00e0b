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

TEST(ProjectCache, KeepsItsBudgetAmongManyBaselines) {
  constexpr size_t kBaselineBytes = 100 << 10, kRoom = 80, kCount = 120;
  const TempFolder state;
  ProjectCache cache(state.path(), kRoom * kBaselineBytes);

  for (size_t n = 0; n < kCount; ++n) {
    const ProjectCache::Hold made = cache.Use(std::to_string(n), "p" + std::to_string(n));
    WriteFile(*made / "facts", std::string(kBaselineBytes, 'x'));
    cache.Trim(made);

    const auto kept = std::distance(fs::directory_iterator(made->parent_path()), {});
    ASSERT_LE(kept, kRoom);
    ASSERT_EQ(cache.Held().size(), kept);
  }

  EXPECT_GT(cache.Held().size(), kRoom * 3 / 4);
  EXPECT_EQ(ProjectCache(state.path(), 0).Held(), cache.Held());
}

}  // namespace
}  // namespace patchsieve
