#include "coordinator/service.h"

#include <fmt/format.h>

#include <algorithm>
#include <unordered_set>

#include "core/error.h"
#include "core/text.h"
#include "project/config.h"

namespace patchsieve {
namespace {

using namespace message;

// A reply stops growing here, and the peer asks for the rest.
constexpr size_t kReplyBytes = 8 << 20;

template <class T, class... Any>
constexpr bool kIsOneOf = (std::is_same_v<T, Any> || ...);

template <class Body>
void Authorize(Role role) {
  const bool for_workers = kIsOneOf<Body, Pull, Report>;
  if (kIsOneOf<Body, GetProject, GetPieces>) return;
  if (for_workers && role != Role::kWorker)
    throw InputError("only a worker's ticket may take work or report results");
  if (!for_workers && role == Role::kWorker)
    throw InputError("a worker's ticket may only take work and report results");
  if (kIsOneOf<Body, IssueTicket, RevokeTicket, ListTickets, Collect, BackUp> &&
      role != Role::kAdmin) {
    throw InputError(
        "this needs an administrator's ticket, such as the coordinator's client.ticket");
  }
}

bool MayHandle(const TicketRecord& caller, const CampaignRecord& record) {
  return record.owner == caller.name || caller.role == Role::kAdmin;
}

}  // namespace

Service::Service(Database& database, DispatchPolicy policy, double now, std::string observer_key)
    : database_(database),
      store_(database),
      dispatcher_(policy),
      is_local_(policy.sole_worker),
      observer_key_(std::move(observer_key)) {
  LoadTickets();
  for (CampaignRecord& record : store_.AllCampaigns()) {
    if (record.ended()) continue;
    if (record.owner == kLocalUser) {
      record.state = CampaignState::kCancelled;
      store_.PutCampaign(record);
    } else if (!is_local_) {
      dispatcher_.Add(std::make_unique<LiveCampaign>(database_, std::move(record)), now);
    }
  }
}

std::optional<ReplyBody> Service::Handle(const std::string& public_key, const RequestBody& request,
                                         double now, bool repeated, bool last_call) {
  const bool observes = !public_key.empty() && public_key == observer_key_;
  const bool in_process = public_key.empty() || observes;
  if (!in_process && !tickets_.contains(public_key))
    return Refusal{false, "this ticket has been revoked"};
  const Call call{
      in_process ? TicketRecord{std::string(kLocalUser), Role::kAdmin} : tickets_.at(public_key),
      now, repeated, last_call};
  try {
    return std::visit(
        [&]<class Body>(const Body& body) {
          if (!in_process) Authorize<Body>(call.caller.role);
          if (observes &&
              !kIsOneOf<Body, GetStatus, Watch, GetSets, GetLeaves, GetProject, GetPieces>) {
            throw InputError("an observer may only read");
          }
          return On(body, call);
        },
        request);
  } catch (const StoreError&) {
    throw;
  } catch (const std::exception& error) {
    return Refusal{false, error.what()};
  }
}

Service::Answer Service::On(const Pull& request, const Call& call) {
  if (request.slots == 0 || request.worker.size() > 300)
    throw InputError("a worker needs a slot and a short name");
  if (request.thread >= request.slots) throw InputError("a worker has more threads than slots");
  if (!call.repeated) dispatcher_.Greet(request, call.now);
  if (allowance_ > 0) {
    auto assignment = dispatcher_.Assign(request, call.now);
    if (!assignment && call.last_call) assignment = dispatcher_.TakeOver(request, call.now);
    if (assignment) {
      allowance_ -= std::min(allowance_, assignment->shard.patches.size());
      return std::move(*assignment);
    }
  }
  return call.last_call ? Answer(Idle{dispatcher_.HasUseFor(request.worker)}) : std::nullopt;
}

Service::Answer Service::On(const Report& request, const Call& call) {
  return dispatcher_.Accept(request, call.now);
}

Service::Answer Service::On(const GetProject& request, const Call&) {
  if (auto project = store_.GetProject(request.key)) return std::move(*project);
  throw InputError("the coordinator has no such project");
}

Service::Answer Service::On(const GetPieces& request, const Call&) {
  Pieces reply;
  size_t bytes = 0;
  for (const Digest& digest : request.digests) {
    std::optional<std::string> compressed = store_.GetPiece(digest);
    if (!compressed) throw InputError("the coordinator lacks a file of the project");
    bytes += compressed->size();
    reply.pieces.push_back({digest, std::move(*compressed)});
    if (bytes > kReplyBytes) break;
  }
  return reply;
}

Service::Answer Service::On(const FindMissing& request, const Call& call) {
  uploads_[call.caller.name] = call.now;
  Missing reply;
  std::ranges::copy_if(request.digests, std::back_inserter(reply.digests),
                       [&](auto& digest) { return !store_.GetPiece(digest); });
  return reply;
}

Service::Answer Service::On(const PutPieces& request, const Call& call) {
  uploads_[call.caller.name] = call.now;
  for (const Piece& piece : request.pieces) {
    UnpackPiece(piece);  // Nobody may store other content under a name that everyone shares.
    store_.PutPiece(piece.digest, piece.compressed);
  }
  return Done{};
}

Service::Answer Service::On(const PutProject& request, const Call& call) {
  const Project& project = request.project;
  const fs::path root = project.root;
  if (!root.is_absolute() || !root.has_filename() || root != root.lexically_normal() ||
      project.root.find('\0') != std::string::npos) {
    throw InputError("a project's root must be a plain absolute path, other than /");
  }
  CheckSnapshot(project.snapshot);
  for (const Edit& edit : project.reference.value_or(Patch{}).edits)
    CheckEdit(project.snapshot, edit);
  ParseConfig(project.config, std::string(kConfigName));
  uploads_[call.caller.name] = call.now;
  store_.PutProject(project);
  return Done{};
}

Service::Answer Service::On(const Open& request, const Call& call) {
  uploads_.erase(call.caller.name);
  for (const CampaignRecord& record : store_.AllCampaigns()) {
    LiveCampaign* live = dispatcher_.Find(record.id);
    if (record.owner == call.caller.name && live != nullptr &&
        (record.id == request.id || record.fingerprint == request.fingerprint)) {
      return Opened{record.id, live->set_count()};
    }
    if (record.id == request.id) throw InputError("a campaign with this id exists");
  }
  if (request.id.empty() || request.id.size() > 32 ||
      request.id.find_first_not_of("0123456789abcdef") != std::string::npos) {
    throw InputError("a campaign's id must be hexadecimal");
  }
  for (const CampaignProject& project : request.projects) {
    if (!store_.GetProject(project.key))
      throw InputError("the coordinator lacks the project " + Printable(project.name));
  }
  const CampaignRecord record{
      request.id,           call.caller.name, request.fingerprint, MicrosecondsSince1970(),
      CampaignState::kOpen, request.options,  request.projects};
  dispatcher_.Add(std::make_unique<LiveCampaign>(database_, record), call.now);
  return Opened{record.id, 0};
}

CampaignStatus Service::StatusOf(const std::string& campaign, double now,
                                 bool lists_projects) const {
  if (auto status = dispatcher_.StatusOf(campaign, now, lists_projects)) return std::move(*status);
  if (auto record = store_.GetCampaign(campaign)) return {std::move(*record)};
  throw InputError("there is no campaign " + Printable(campaign));
}

CampaignStatus Service::OwnedStatusOf(const std::string& campaign, const Call& call,
                                      bool lists_projects) const {
  CampaignStatus status = StatusOf(campaign, call.now, lists_projects);
  if (!MayHandle(call.caller, status.record)) {
    throw InputError(fmt::format("campaign {} belongs to {}", campaign, status.record.owner));
  }
  return status;
}

Service::Answer Service::On(const AddSets& request, const Call& call) {
  OwnedStatusOf(request.campaign, call);
  if (LiveCampaign* campaign = dispatcher_.Find(request.campaign)) {
    campaign->AddSets(request.first, request.sets, request.last);
    dispatcher_.NoteArrival(request.campaign, call.now);
  }
  return Done{};
}

Service::Answer Service::On(const GetSets& request, const Call& call) {
  OwnedStatusOf(request.campaign, call);
  Sets reply;
  size_t bytes = 0;
  store_.ScanSets(request.campaign, request.first, [&](ProjectSet set, size_t size) {
    reply.sets.push_back(std::move(set));
    return (bytes += size) < kReplyBytes && reply.sets.size() != request.most;
  });
  return reply;
}

Service::Answer Service::On(const Watch& request, const Call& call) {
  News news{.status = OwnedStatusOf(request.campaign, call, !request.knows_projects)};
  size_t bytes = 0;
  store_.ScanEvents(request.campaign, request.cursor, [&](Event event, size_t size) {
    news.events.push_back(std::move(event));
    news.more = (bytes += size) > kReplyBytes || news.events.size() == request.most;
    return !news.more;
  });
  if (news.events.empty() && !call.last_call && !news.status.record.ended()) return std::nullopt;
  return news;
}

Service::Answer Service::On(const GetLeaves& request, const Call& call) {
  const CampaignRecord record = OwnedStatusOf(request.campaign, call).record;
  if (request.project >= record.projects.size())
    throw InputError("the campaign lacks this project");
  const Project project = store_.GetProject(record.projects[request.project].key).value();
  const Knowledge knowledge(
      database_,
      ContextOf(project, request.baseline, store_.IsFromFormat1(request.campaign, request.project)),
      request.baseline);
  const std::unordered_set<std::string_view> wanted(request.patches.begin(), request.patches.end());
  Leaves reply;
  const auto next = knowledge.ScanLeaves(request.cursor, kReplyBytes, [&](Leaf leaf) {
    std::erase_if(leaf.patches, [&](const Digest& patch) { return !wanted.contains(patch); });
    if (!leaf.patches.empty()) reply.leaves.push_back(std::move(leaf));
  });
  reply.cursor = next.value_or(0);
  reply.more = next.has_value();
  return reply;
}

Service::Answer Service::On(const GetStatus& request, const Call& call) {
  Status status{.workers = dispatcher_.Workers()};
  if (!request.campaign.empty()) {
    status.campaigns.push_back(StatusOf(request.campaign, call.now));
    status.campaigns[0].readable = MayHandle(call.caller, status.campaigns[0].record);
    return status;
  }
  for (CampaignRecord& record : store_.AllCampaigns()) {
    status.campaigns.push_back(
        dispatcher_.StatusOf(record.id, call.now).value_or(CampaignStatus{record}));
    status.campaigns.back().readable = MayHandle(call.caller, record);
  }
  return status;
}

Service::Answer Service::On(const Cancel& request, const Call& call) {
  CampaignRecord record = OwnedStatusOf(request.campaign, call).record;
  if (LiveCampaign* campaign = dispatcher_.Find(request.campaign)) {
    campaign->Cancel();
  } else if (!record.ended()) {
    record.state = CampaignState::kCancelled;
    store_.PutCampaign(record);
  }
  return Done{fmt::format("campaign {} is {}", record.id,
                          NameOf(StatusOf(record.id, call.now).record.state))};
}

}  // namespace patchsieve
