// What the project's build does when some Java files change. It is run once to see, since build
// tools differ in what they compile again, and may do more with sources and classes.
#pragma once

#include "worker/engine.h"
#include "worker/jvm/javac_step.h"

namespace patchsieve {

struct Rehearsal {
  std::vector<JavacStep> steps;
  // Each changed file is in one of these: with the step that compiles it, or with the reason why
  // its patches need builds of their own.
  std::map<std::string, size_t> step_of;
  std::map<std::string, std::string> obstacles;
  bool compiles_only_edited = false;
  bool knows_dependents = true;  // The steps hold all that any change to these files compiles.
  bool packs_classes = false;    // The tests load them from a jar.
  bool lines_matter = false;     // A class that tests load asks for the lines of stack frames.

  bool Covers(const std::string& path) const {
    return step_of.contains(path) || obstacles.contains(path);
  }

  template <class A>
  void serialize(A& a) {
    a(steps, step_of, obstacles, compiles_only_edited, knows_dependents, packs_classes,
      lines_matter);
  }
};

// The files that do not exist are created.
Rehearsal Rehearse(Slot& slot, const Config& config, const Baseline& baseline,
                   const std::set<std::string>& files);

// By a class file or a source.
bool AsksForLines(std::string_view code);

}  // namespace patchsieve
