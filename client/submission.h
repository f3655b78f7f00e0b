// Reads projects and patches from the user's disk, and sends them to a coordinator.
#pragma once

#include <functional>

#include "client/connection.h"

namespace patchsieve {

struct LocalProject {
  std::string name;
  Project project;
};

struct Submission {
  std::vector<LocalProject> projects;
  std::vector<ProjectSet> sets;
  std::vector<std::string> errors;  // Of unreadable patch files.
  bool streams = false;             // More sets come on standard input.
};

struct SubmissionSources {
  std::string project;
  std::vector<std::string> patches;  // "-" is standard input.
  std::string manifest;              // If given, it replaces those two.
  fs::path state;                    // Of a local run; otherwise empty.
  std::vector<fs::path> outputs;     // No part of any project.
  std::function<void(const std::string&)> warn;
};

// Throws InputError for a bad project, configuration or manifest.
Submission ReadSubmission(const SubmissionSources& sources);

// A patch whose file the snapshot lacks does not fit.
ProjectSet Fit(const Submission& submission, uint32_t project, PatchSet set);

class Sender {
 public:
  // Opens a campaign, or finds the unfinished one that the same submission opened before.
  Sender(Connection& connection, const Submission& submission, const CampaignOptions& options);

  // The next sets. With `last`, the campaign ends once they are judged.
  void Send(const std::vector<ProjectSet>& sets, bool last);

  const std::string& campaign() const { return opened_.campaign; }

 private:
  void Upload(const Project& project, const std::function<bool(const SnapshotEntry&)>& wanted);

  Connection& connection_;
  const Submission& submission_;
  message::Opened opened_;
  uint64_t sent_ = 0;
};

}  // namespace patchsieve
