// Answers requests: who may ask what, and what each does to the store and the dispatcher.
#pragma once

#include <map>
#include <optional>

#include "coordinator/dispatcher.h"

namespace patchsieve {

class Service {
 public:
  // Resumes the store's unfinished campaigns, unless there is only a sole worker: those of
  // `patchsieve run` end with their command. The holder of `observer_key` may read every campaign,
  // and change nothing.
  Service(Database& database, DispatchPolicy policy, double now, std::string observer_key = {});

  // `public_key` is empty for a peer in this process, which may ask anything.
  //
  // Nothing comes back for a Pull or a Watch that has no answer yet; ask again later with
  // `repeated`, and with `last_call` to get an answer in any case. A reply must not be sent before
  // the database is committed. Throws only StoreError.
  std::optional<message::ReplyBody> Handle(const std::string& public_key,
                                           const message::RequestBody& request, double now,
                                           bool repeated = false, bool last_call = false);

  void Tick(double now) { dispatcher_.Tick(now); }
  bool HasWaitingWork(double now) const {
    return allowance_ > 0 && dispatcher_.HasWaitingWork(now);
  }

  // Once shards with this many patches have gone out, a Pull gets none until the next call.
  void AllowPatches(size_t count) { allowance_ = count; }

 private:
  struct Call {
    TicketRecord caller;
    double now;
    bool repeated, last_call;
  };
  using Answer = std::optional<message::ReplyBody>;

  Answer On(const message::Pull& request, const Call& call);
  Answer On(const message::Report& request, const Call& call);
  Answer On(const message::GetProject& request, const Call& call);
  Answer On(const message::GetPieces& request, const Call& call);
  Answer On(const message::FindMissing& request, const Call& call);
  Answer On(const message::PutPieces& request, const Call& call);
  Answer On(const message::PutProject& request, const Call& call);
  Answer On(const message::Open& request, const Call& call);
  Answer On(const message::AddSets& request, const Call& call);
  Answer On(const message::GetSets& request, const Call& call);
  Answer On(const message::Watch& request, const Call& call);
  Answer On(const message::GetStatus& request, const Call& call);
  Answer On(const message::Cancel& request, const Call& call);
  Answer On(const message::GetLeaves& request, const Call& call);
  // service_admin.cc
  Answer On(const message::IssueTicket& request, const Call& call);
  Answer On(const message::RevokeTicket& request, const Call& call);
  Answer On(const message::ListTickets& request, const Call& call);
  Answer On(const message::Collect& request, const Call& call);
  Answer On(const message::BackUp& request, const Call& call);

  message::CampaignStatus StatusOf(const std::string& campaign, double now,
                                   bool lists_projects = true) const;
  message::CampaignStatus OwnedStatusOf(const std::string& campaign, const Call& call,
                                        bool lists_projects = true) const;
  void LoadTickets();

  Database& database_;
  CampaignStore store_;
  Dispatcher dispatcher_;
  bool is_local_;
  size_t allowance_ = SIZE_MAX;
  std::string observer_key_;
  std::map<std::string, TicketRecord> tickets_;  // By public key.
  std::map<std::string, double> uploads_;  // When each user last sent files for a coming campaign.
};

// The owner of the campaigns of `patchsieve run`.
inline constexpr std::string_view kLocalUser = "(local)";

}  // namespace patchsieve
