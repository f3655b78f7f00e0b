// The proposal for autotools, and for any other project with a configure script.

#include <unistd.h>

#include "project/build_proposal.h"

namespace patchsieve {
namespace {

bool IsExecutable(const fs::path& path) { return access(path.c_str(), X_OK) == 0; }

std::string ConfigureCommand(const fs::path& project) {
  if (fs::exists(project / "config.status") && fs::exists(project / "Makefile")) return "";
  if (IsExecutable(project / "configure")) return "./configure";
  if (fs::exists(project / "configure")) return "sh ./configure";
  if (IsExecutable(project / "autogen.sh")) return "NOCONFIGURE=1 ./autogen.sh && ./configure";
  return "autoreconf -fi && ./configure";
}

// `make check` without the targets that run tests, and with what only TESTS names.
constexpr const char* kBuildChecks =
    "make && make check MAKE='make -o check-TESTS -o check-local -o check-DEJAGNU' "
    "--eval=.SECONDEXPANSION: --eval='check-am: $$(TESTS)'";

}  // namespace

Config ProposeAutotools(const fs::path& project) {
  Config config;
  if (fs::exists(project / "Makefile.am")) {
    config.build = kBuildChecks;
    config.tests = {{TestEntry::Kind::kAutomake, "."}};
  } else {
    config = ProposeMake(project);
  }
  config.setup = ConfigureCommand(project);
  return config;
}

}  // namespace patchsieve
