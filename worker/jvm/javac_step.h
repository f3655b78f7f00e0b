// One call of javac in a project's build.
#pragma once

#include "suite/jvm_test.h"

namespace patchsieve {

struct JavacStep {
  std::string home, folder;  // Of its JVM.
  std::vector<std::string> jvm_flags;
  std::vector<std::string> options;  // With them any of its sources compiles by itself.
  std::vector<std::string> sources;  // Absolute.
  std::string output;                // The folder of -d, or empty.
  bool adapts = false;  // Its build tool chooses the sources by what has changed in them.

  bool SharesJvmWith(const JavacStep& other) const {
    return home == other.home && folder == other.folder;
  }

  template <class A>
  void serialize(A& a) {
    a(home, folder, jvm_flags, options, sources, output, adapts);
  }
};

// From what BuildRecorder.java has written.
JavacStep StepOf(AgentRecord& record);

}  // namespace patchsieve
