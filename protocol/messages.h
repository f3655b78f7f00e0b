// The protocol's messages as native types. protocol/patchsieve.capnp is their specification.
#pragma once

#include <optional>
#include <variant>

#include "core/campaign.h"
#include "project/project.h"

namespace patchsieve {

inline constexpr uint8_t kProtocolVersion = 1;
inline constexpr size_t kMaxMessageBytes = 128 << 20;

namespace message {

struct Piece {
  Digest digest;
  std::string compressed;
};

struct Pull {
  std::string worker;   // The same across its restarts.
  std::string session;  // New at each start.
  uint32_t slots = 1;
  std::vector<Digest> held;  // The projects that it has built.
  uint32_t thread = 0;       // Each of a worker's threads holds one lease at a time.
};

enum class Stage : uint8_t { kWorking, kFinished, kHandedBack, kFailed };

struct Report {
  std::string lease;
  uint64_t sequence = 0;
  std::string campaign;
  uint32_t project = 0;
  Stage stage = Stage::kWorking;
  Progress progress;
  std::optional<BaselineSummary> baseline;
  Failure failure = Failure::kNone;
  std::string problem;
};

struct GetProject {
  Digest key;
};
struct GetPieces {
  std::vector<Digest> digests;
};
struct FindMissing {
  std::vector<Digest> digests;
};
struct PutPieces {
  std::vector<Piece> pieces;
};
struct PutProject {
  Project project;
};

struct Open {
  std::string id;
  Digest fingerprint;
  CampaignOptions options;
  std::vector<CampaignProject> projects;
};

struct AddSets {
  std::string campaign;
  uint64_t first = 0;
  std::vector<ProjectSet> sets;
  bool last = false;
};

struct GetSets {
  std::string campaign;
  uint64_t first = 0;
  uint64_t most = 0;  // 0 for as many as fit in a reply.
};
struct Watch {
  std::string campaign;
  uint64_t cursor = 0;
  uint64_t most = 0;  // As in GetSets.
  bool knows_projects = false;
};
struct GetStatus {
  std::string campaign; /* Empty for all. */
};
struct Cancel {
  std::string campaign;
};
struct IssueTicket {
  TicketRecord ticket;
};
struct RevokeTicket {
  std::string name;
};
struct ListTickets {};
struct Collect {
  uint64_t older_than_seconds = 0;
  bool verdicts = false;
};
struct BackUp {
  std::string folder;
};

struct GetLeaves {
  std::string campaign;
  uint32_t project = 0;
  BaselineSummary baseline;
  std::vector<Digest> patches;
  uint64_t cursor = 0;
};

struct Refusal {
  bool temporary = false;
  std::string message;
};
struct Done {
  std::string message;
};

struct Assignment {
  std::string lease;
  std::string campaign;
  uint32_t project = 0;
  Digest project_key;
  Digest toolchain, suite;  // Empty where the task is to make the baseline.
  Shard shard;
  uint32_t slots = 0;       // 0 for all of the worker's. Otherwise it may pull again meanwhile.
  bool among_many = false;  // The campaign has other projects.
  std::string owner;
};

struct Idle {
  bool work_remains = false;
};

struct Receipt {
  bool lease_holds = false;
  std::vector<Digest> withdrawn;  // Patches that another worker has taken over.
};

struct Pieces {
  std::vector<Piece> pieces;
};
struct Missing {
  std::vector<Digest> digests;
};
struct Opened {
  std::string campaign;
  uint64_t set_count = 0;
};
struct Sets {
  std::vector<ProjectSet> sets;
};

struct Leaves {
  std::vector<Leaf> leaves;
  uint64_t cursor = 0;
  bool more = false;
};

struct CampaignStatus {
  CampaignRecord record;
  std::string phase;                 // What a worker is doing for it.
  std::vector<std::string> notes;    // Which workers cannot serve it, and why.
  bool readable = false;             // The caller may see its patches and results.
  uint64_t waiting = 0, leased = 0;  // Distinct patches without a verdict.
  double rate = 0;                   // Verdicts a second from workers, over the last minute.
  std::string project;               // The one that `phase` is of, where the campaign has several.
  Wait wait;
};

struct News {
  std::vector<Event> events;
  bool more = false;
  CampaignStatus status;
};

struct WorkerStatus {
  std::string name;
  uint32_t slots = 0;
  std::string campaign;  // Empty while it is idle.
  std::string phase;
  uint64_t patches = 0;
};

struct Status {
  std::vector<CampaignStatus> campaigns;  // The oldest first.
  std::vector<WorkerStatus> workers;
};

struct Tickets {
  std::vector<TicketRecord> tickets;
};

using RequestBody =
    std::variant<Pull, Report, GetProject, GetPieces, FindMissing, PutPieces, PutProject, Open,
                 AddSets, GetSets, Watch, GetStatus, Cancel, IssueTicket, RevokeTicket, ListTickets,
                 Collect, BackUp, GetLeaves>;
using ReplyBody = std::variant<Refusal, Done, Assignment, Idle, Receipt, Project, Pieces, Missing,
                               Opened, Sets, News, Status, Tickets, Leaves>;

struct Request {
  uint64_t id = 0;
  RequestBody body;
};
struct Reply {
  uint64_t id = 0;
  ReplyBody body;
};

}  // namespace message

// wire.cc. Decoding throws InputError for a malformed message or another version.
std::string Encode(const message::Request& request);
std::string Encode(const message::Reply& reply);
message::Request DecodeRequest(std::string_view bytes);
message::Reply DecodeReply(std::string_view bytes);

// piece.cc. Unpacking throws InputError unless the content has the piece's digest.
message::Piece PackPiece(std::string_view content);
std::string UnpackPiece(const message::Piece& piece);

}  // namespace patchsieve
