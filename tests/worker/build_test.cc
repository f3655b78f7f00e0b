#include "worker/build.h"

#include <gtest/gtest.h>

namespace patchsieve {
namespace {

TEST(Build, TellsTheMachinesTroubleFromTheCodes) {
  EXPECT_NE(
      MachineTrouble("a.c:9:1: fatal error: error writing to /tmp/x.s: No space left on device\n"),
      "");
  EXPECT_NE(MachineTrouble("gcc: fatal error: Killed signal terminated program cc1\n"), "");
  EXPECT_EQ(MachineTrouble("    4 |   puts(\"x: No space left on device\")\n"), "");
}

}  // namespace
}  // namespace patchsieve
