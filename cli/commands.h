// The commands and their flags. Each returns its exit status, or throws (core/error.h).
#pragma once

#include <optional>
#include <stop_token>
#include <string>
#include <vector>

#include "core/campaign.h"

namespace patchsieve {

enum ExitStatus : int {
  kExitOk = 0,
  kExitFailure = 1,
  kExitBadInput = 2,
  kExitBadBaseline = 3,
  kExitInterrupted = 130
};

struct Flags {
  std::string project = ".";
  std::string state, ticket;
  size_t jobs = 0;  // 0 for all the cores that this process may use.
  bool require_sandbox = false;

  std::vector<std::string> patches;
  std::string manifest, results, summary, reference, replaces;
  CampaignOptions campaign;
  bool detach = false;

  std::string listen = "tcp://127.0.0.1:7450", advertise;
  double lease_seconds = 15, share_after_seconds = 5;
  double disk_budget_gb = 20;
  bool exit_when_idle = false, allow_sandbox_changes = false;

  std::string id;  // A campaign's; empty for the latest.
  bool json = false, watch = false, wait = false;
  std::string name, role = "user", out;
  std::optional<size_t> index;
  double older_than_days = 30;
  bool verdicts = false;

  std::vector<std::string> benchmarks;  // Of `manifest`.
  std::string repositories = ".", config;

  std::string csv, matrix, plausible, table;  // Of `results`.
  std::vector<uint64_t> pass_at;
  std::vector<std::string> locations;  // Of `report`.
  std::string test;
  std::string http;  // Of `serve`; empty for none.

  std::stop_token stop;  // Requested by SIGINT, SIGTERM and SIGHUP.
};

// validate.cc
int Init(const Flags& flags);
int Validate(const Flags& flags);

// manifest.cc
int MakeManifest(const Flags& flags);

// results.cc
int Results(const Flags& flags);
int WriteReport(const Flags& flags);

// explain.cc
int Explain(const Flags& flags);

// status.cc
int Status(const Flags& flags);

// operate.cc
int Serve(const Flags& flags);
int Work(const Flags& flags);
int Cancel(const Flags& flags);
int IssueTicket(const Flags& flags);
int ListTickets(const Flags& flags);
int RevokeTicket(const Flags& flags);
int Collect(const Flags& flags);
int BackUp(const Flags& flags);

}  // namespace patchsieve
