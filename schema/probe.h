// A file in which one compilation judges many patches. Each patch gets an isolation unit: a copy
// of each function that it changes, under a file name that diagnostics will show.
//
// The copy stands after the function, under another name. Where that cannot be done, as for a
// template or a constructor, it stands in place: as a block at the start of the function's body.
#pragma once

#include <set>
#include <string>
#include <vector>

#include "schema/file_patch.h"

namespace patchsieve {

struct Unit {
  size_t patch = 0;
  const FilePatch* parts = nullptr;
  // Undeclared names that the compiler reports only once. Made private, they are reported again.
  PrivateNames private_names;
};

struct ProbeOptions {
  // Warnings are errors, so the copies must cause none of their own and must all be compiled.
  bool strict = false;
  std::set<const Function*> in_place;  // Beside those that cannot be renamed.
  bool hollow = false;    // Leaves out the other functions' bodies, which then cause only warnings.
  bool abridged = false;  // See Abridgements.
  bool keeps_flow = false;      // Which of them.
  bool controls_only = false;   // Leaves out the patches, to test the copying itself.
  bool finds_variable = false;  // See Probe::variable.
};

struct Probe {
  std::string text;
  std::vector<BodyPair> pairs;  // For each unit in turn, one for each of its changes.
  std::vector<Span> helpers;    // Likewise.
  // The helpers, the declarations that they replace, and each changed function with its copies.
  // Beside each span, the patches that make it so.
  std::vector<std::pair<Span, std::vector<size_t>>> variable;
};

bool IsCopiedInPlace(const SourceFile& file, const Function& function, const ProbeOptions& options);

// The file with these patches' helpers and nothing else of theirs, for the probe of another file.
std::string WithHelpers(const SourceFile& file, const std::vector<Unit>& units);

// Each changed function also gets unpatched copies, named as control N for the file's Nth function.
Probe MakeProbe(const SourceFile& file, const std::vector<Unit>& units,
                const ProbeOptions& options);

}  // namespace patchsieve
