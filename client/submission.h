// Reads projects and patches from the user's disk.
#pragma once

#include <functional>

#include "client/connection.h"
#include "intake/intake.h"
#include "project/manifest.h"

namespace patchsieve {

struct LocalProject {
  std::string name;
  Project project;
  IntakeOptions intake;
  Digest key;  // Set where the coordinator has the project already, which is then not kept here.
};

struct Submission {
  std::vector<LocalProject> projects;
  std::vector<ProjectSet> sets;
  std::vector<std::string> errors;  // Of unreadable patch files.
  bool streams = false;             // More sets come on standard input.
};

struct SubmissionSources {
  ManifestEntry project;  // Among its patches, "-" is standard input.
  std::string manifest;   // If given, only the patches of `project` count, for all of these.
  fs::path state;         // Of a local run; otherwise empty.
  std::vector<fs::path> outputs;  // No part of any project.
  std::function<void(const std::string&)> warn;
  std::function<void(const std::string&)> on_project;  // Before each of a manifest is read.
  // For commits and patched projects, which are sent as they are read.
  std::function<Connection&()> connect;
};

// Throws InputError for a bad project, configuration or manifest. In a manifest, a commit, a test
// patch or a known fix that is wrong becomes only that project's `problem`.
Submission ReadSubmission(const SubmissionSources& sources);

// A patch whose file the snapshot lacks does not fit.
PatchSet Fit(const Snapshot& snapshot, PatchSet set);

}  // namespace patchsieve
