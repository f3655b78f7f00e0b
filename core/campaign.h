// A campaign: patch sets for one or more projects, from one user, and what is known of them.
#pragma once

#include <optional>

#include "core/job.h"

namespace patchsieve {

struct CampaignOptions {
  Techniques techniques;
  bool reuse = true;
  bool confirm = false;
  uint64_t audit = 0;
  uint64_t first = 0;  // For each project; 0 for all.
};

struct CampaignProject {
  std::string name;
  Digest key;  // Of the stored Project.
};

struct ProjectSet {
  uint32_t project = 0;  // Its index in the campaign.
  PatchSet set;
};

enum class Failure : uint8_t { kNone, kInput, kBaseline, kOther };

// One step in a campaign's history. A later outcome for a patch replaces an earlier one.
struct Event {
  uint32_t project = 0;
  std::optional<BaselineSummary> baseline;
  std::vector<std::pair<Digest, Outcome>> outcomes;
  Failure failure = Failure::kNone;  // The project cannot be validated.
  std::string problem;
};

enum class CampaignState : uint8_t { kOpen, kRunning, kFinished, kCancelled };

struct CampaignRecord {
  std::string id;
  std::string owner;
  Digest fingerprint;   // Of the submission, so that the same command finds it again.
  int64_t created = 0;  // Microseconds since 1970.
  CampaignState state = CampaignState::kOpen;  // kOpen while more sets may come.
  CampaignOptions options;
  std::vector<CampaignProject> projects;
  std::vector<uint64_t> verdicts = std::vector<uint64_t>(7);  // Patches, by Verdict.
  Effort effort;
  uint64_t audited = 0;
  int64_t changed = 0;  // When it last made progress, as `created`.

  // What changes while a campaign runs is small, and its projects may be thousands.
  CampaignRecord WithoutProjects() const {
    return {id, owner,    fingerprint, created, state,  options,
            {}, verdicts, effort,      audited, changed};
  }

  bool ended() const {
    return state == CampaignState::kFinished || state == CampaignState::kCancelled;
  }
};

enum class Role : uint8_t { kWorker, kUser, kAdmin };

struct TicketRecord {
  std::string name;
  Role role = Role::kUser;
  std::string public_key;
};

std::string_view NameOf(CampaignState state);
std::string_view NameOf(Role role);

int64_t MicrosecondsSince1970();

// 32 random hexadecimal digits.
std::string RandomName();

}  // namespace patchsieve
