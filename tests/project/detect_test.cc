#include "project/detect.h"

#include <gmock/gmock.h>

#include "core/error.h"
#include "project/config.h"
#include "tests/intake/sample_project.h"

namespace patchsieve {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

class DetectTest : public SampleProject {
 protected:
  Config Detect() const { return ParseConfig(DetectConfig(root()), "proposed"); }

  Config DetectMake(const std::string& makefile) {
    Put("Makefile", makefile);
    return Detect();
  }

  Config DetectAutomake(const std::string& tests_makefile) {
    Put("configure.ac", "");
    Put("Makefile.am", "SUBDIRS = . tests\n");
    Put("tests/Makefile.am", tests_makefile);
    return Detect();
  }
};

TEST_F(DetectTest, CMakeTurnsOnTheTestsAndAvoidsOtherBuilds) {
  Put("CMakeLists.txt", R"x(option(FOO_BUILD_TESTS "Don't (yet)" OFF)
      option(FOO_DISABLE_TESTS "" OFF)
      option(FOO_BUILD_FUZZ_TESTS "" OFF)
      option(USE_LATEST "" OFF)
      option(BUILD_TESTING "" ON)
      # option(OLD_TESTS "" OFF)
      OPTION(Bar_BuildTests "No default"))x");
  Put("build/CMakeCache.txt", "");
  const Config config = Detect();
  EXPECT_THAT(config.setup, testing::MatchesRegex("cmake -S . -B build-patchsieve( -G Ninja)? "
                                                  "-DFOO_BUILD_TESTS=ON -DBar_BuildTests=ON"));
  EXPECT_EQ(config.build, "cmake --build build-patchsieve");
  EXPECT_EQ(config.tests.at(0).kind, TestEntry::Kind::kCTest);
  EXPECT_THAT(config.exclude, ElementsAre("build"));
}

TEST_F(DetectTest, MesonTurnsOnTheTests) {
  Put("meson.build", "");
  Put("meson_options.txt", "option('tests', type : 'feature', value : 'disabled')");
  const Config config = Detect();
  EXPECT_EQ(config.setup, "meson setup build -Dtests=enabled");
  EXPECT_EQ(config.tests.at(0).kind, TestEntry::Kind::kMeson);
}

TEST_F(DetectTest, AutomakesTestsAreLeftToItsMakefiles) {
  const Config config = DetectAutomake("TESTS = a\nif X\nTESTS += b\nendif\n");
  EXPECT_THAT(config.build, HasSubstr("-o check-TESTS"));
  EXPECT_EQ(config.tests.at(0).kind, TestEntry::Kind::kAutomake);
}

TEST_F(DetectTest, AutotoolsDoesOnlyTheMissingSteps) {
  EXPECT_EQ(DetectAutomake("").setup, "autoreconf -fi && ./configure");
  Put("configure", "");
  EXPECT_EQ(Detect().setup, "sh ./configure");
  Put("config.status", "");
  EXPECT_EQ(DetectMake("").setup, "");
}

TEST_F(DetectTest, MakeBuildsTheTestProgramsWithoutRunningThem) {
  const Config config = DetectMake("T := t1 t2\nall: prog\ncheck: all $(T)\n\t./t1\n");
  EXPECT_EQ(config.build, "make && make t1 t2");
  EXPECT_EQ(config.tests.at(0).command, "make check");
  EXPECT_EQ(DetectMake("all: prog test\ntest: t\n\t./t\n").build, "make prog t");
  EXPECT_EQ(DetectMake("all: test\ntest: test.c\n\tcc -o $@ $<\ncheck: test\n\t./test\n").build,
            "make && make test");
  EXPECT_THAT(DetectMake("all: prog\n").tests, ElementsAre());
}

TEST_F(DetectTest, AnUnknownBuildGetsASample) {
  EXPECT_THAT([&] { Detect(); }, testing::ThrowsMessage<InputError>(HasSubstr("[[test]]")));
}

}  // namespace
}  // namespace patchsieve
