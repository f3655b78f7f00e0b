// Sends a submission to a coordinator.
#pragma once

#include "client/submission.h"
#include "client/uploader.h"

namespace patchsieve {

class Sender {
 public:
  // Opens a campaign, or finds the unfinished one that the same submission opened before.
  Sender(Connection& connection, const Submission& submission, const CampaignOptions& options);

  // The next sets. With `last`, the campaign ends once they are judged.
  void Send(const std::vector<ProjectSet>& sets, bool last);

  const std::string& campaign() const { return opened_.campaign; }

 private:
  Connection& connection_;
  Uploader uploader_;
  const Submission& submission_;
  message::Opened opened_;
  uint64_t sent_ = 0;
};

}  // namespace patchsieve
