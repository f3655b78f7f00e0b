# The protocol between a coordinator and its workers and clients.
#
# A peer sends one Request and waits for the Reply with the same id. Without one it sends the
# request again, so each says below what a repeat does. A reply is sent only once all that the
# request changed is on disk. Each message is one ZeroMQ frame: four bytes "PSV" and the version,
# four bytes of padding, and then a Cap'n Proto message.
#
# The fields of each struct match those of the native struct of that name, in order. See
# protocol/messages.h, core/job.h, core/campaign.h and project/project.h, which also say what the
# plain ones mean.

@0xd3a1f7c45b92e861;
$import "/capnp/c++.capnp".namespace("patchsieve::wire");

struct Request {
  id @0 :UInt64;
  body :union {
    # From workers.
    pull @1 :Pull;
    report @2 :Report;
    # From workers and clients.
    getProject @3 :GetProject;
    getPieces @4 :GetPieces;
    # From clients.
    findMissing @5 :FindMissing;
    putPieces @6 :PutPieces;
    putProject @7 :PutProject;
    open @8 :Open;
    addSets @9 :AddSets;
    getSets @10 :GetSets;
    watch @11 :Watch;
    getStatus @12 :GetStatus;
    cancel @13 :Cancel;
    # From administrators.
    issueTicket @14 :IssueTicket;
    revokeTicket @15 :RevokeTicket;
    listTickets @16 :ListTickets;
    collect @17 :Collect;
    backUp @18 :BackUp;
    # From clients.
    getLeaves @19 :GetLeaves;
  }
}

struct Reply {
  id @0 :UInt64;  # 0 where the request could not be read.
  body :union {
    refusal @1 :Refusal;
    done @2 :Done;
    assignment @3 :Assignment;
    idle @4 :Idle;
    receipt @5 :Receipt;
    project @6 :Project;
    pieces @7 :Pieces;
    missing @8 :Missing;
    opened @9 :Opened;
    sets @10 :Sets;
    news @11 :News;
    status @12 :Status;
    tickets @13 :Tickets;
    leaves @14 :Leaves;
  }
}

struct Refusal { temporary @0 :Bool; message @1 :Data; }
struct Done { message @0 :Data; }

# Asks for work, and ends the lease that this thread of the worker still has. Gets an Assignment, or
# Idle after about a second.
struct Pull {
  worker @0 :Data;
  session @1 :Data;
  slots @2 :UInt32;
  held @3 :List(Data);
  thread @4 :UInt32;  # 0, until an assignment leaves slots free.
}
struct Idle { workRemains @0 :Bool; }

# Without a baseline, the task is to make one. With one, the worker's own must match it.
struct Assignment {
  lease @0 :Data;
  campaign @1 :Data;
  project @2 :UInt32;
  projectKey @3 :Data;
  toolchain @4 :Data;
  suite @5 :Data;
  shard @6 :Shard;
  slots @7 :UInt32;  # 0 for all of the worker's.
  amongMany @8 :Bool;  # The campaign has other projects.
  owner @9 :Data;
}

# Renews the lease, and delivers results. Results count even after the lease has gone; those for a
# patch that has its verdict are ignored. A repeat has the same sequence number, and is harmless.
struct Report {
  lease @0 :Data;
  sequence @1 :UInt64;
  campaign @2 :Data;
  project @3 :UInt32;
  stage @4 :Stage;
  progress @5 :Progress;
  baseline @6 :BaselineSummary;
  failure @7 :Failure;
  problem @8 :Data;
}
enum Stage { working @0; finished @1; handedBack @2; failed @3; }
struct Receipt { leaseHolds @0 :Bool; withdrawn @1 :List(Data); }

# These only read.
struct GetProject { key @0 :Data; }
struct GetPieces { digests @0 :List(Data); }  # The reply may hold only the first of them.
struct FindMissing { digests @0 :List(Data); }
struct GetSets { campaign @0 :Data; first @1 :UInt64; most @2 :UInt64; }
struct GetStatus { campaign @0 :Data; }
struct ListTickets {}

# Only reads: the stored leaves that hold any of these patches, the oldest first, from this campaign
# or an earlier one, and without their other patches. The baseline is the one from the events.
struct GetLeaves {
  campaign @0 :Data;
  project @1 :UInt32;
  baseline @2 :BaselineSummary;
  patches @3 :List(Data);
  cursor @4 :UInt64;
}
struct Leaves { leaves @0 :List(Leaf); cursor @1 :UInt64; more @2 :Bool; }

# Waits a quarter of a second for events from the cursor on.
# With knowsProjects, the status may leave out the campaign's projects, which never change.
struct Watch { campaign @0 :Data; cursor @1 :UInt64; most @2 :UInt64; knowsProjects @3 :Bool; }
struct News { events @0 :List(Event); more @1 :Bool; status @2 :CampaignStatus; }

# Stored by content, so a repeat changes nothing. A piece is one zstd frame.
struct PutPieces { pieces @0 :List(Piece); }
struct PutProject { project @0 :Project; }
struct Piece { digest @0 :Data; compressed @1 :Data; }
struct Pieces { pieces @0 :List(Piece); }
struct Missing { digests @0 :List(Data); }

# Starts a campaign with this id. Where the user has one with this id, or an unfinished one with
# this fingerprint, that one is returned.
struct Open {
  id @0 :Data;
  fingerprint @1 :Data;
  options @2 :CampaignOptions;
  projects @3 :List(CampaignProject);
}
struct Opened { campaign @0 :Data; setCount @1 :UInt64; }

# Sets are numbered from 0, and those that the campaign has are skipped. `last` closes it.
struct AddSets { campaign @0 :Data; first @1 :UInt64; sets @2 :List(ProjectSet); last @3 :Bool; }
struct Sets { sets @0 :List(ProjectSet); }

# A repeat of any of these finds its work done.
struct Cancel { campaign @0 :Data; }
struct IssueTicket { ticket @0 :TicketRecord; }
struct RevokeTicket { name @0 :Data; }
struct Collect { olderThanSeconds @0 :UInt64; verdicts @1 :Bool; }
struct BackUp { folder @0 :Data; }

struct Tickets { tickets @0 :List(TicketRecord); }
struct Status { campaigns @0 :List(CampaignStatus); workers @1 :List(WorkerStatus); }
struct CampaignStatus {
  record @0 :CampaignRecord;
  phase @1 :Data;
  notes @2 :List(Data);
  readable @3 :Bool;
  waiting @4 :UInt64;
  leased @5 :UInt64;
  rate @6 :Float64;
  project @7 :Data;
  wait @8 :Wait;
}
struct WorkerStatus {
  name @0 :Data;
  slots @1 :UInt32;
  campaign @2 :Data;
  phase @3 :Data;
  patches @4 :UInt64;
}

struct Edit { path @0 :Data; kind @1 :EditKind; offset @2 :UInt64; length @3 :UInt64; text @4 :Data; }
enum EditKind { change @0; create @1; delete @2; }
struct Patch { edits @0 :List(Edit); misfit @1 :Data; dropped @2 :List(Data); }
struct PatchSet { path @0 :Data; line @1 :UInt64; name @2 :Data; patches @3 :List(Patch); tool @4 :Data; }
struct ProjectSet { project @0 :UInt32; set @1 :PatchSet; }

struct Project {
  root @0 :Data;
  config @1 :Data;
  snapshot @2 :List(SnapshotEntry);
  reference @3 :Patch;
  revision @4 :Data;
  problem @5 :Data;
}
struct SnapshotEntry {
  path @0 :Data;
  kind @1 :EntryKind;
  mode @2 :UInt32;
  modifiedNs @3 :Int64;
  size @4 :UInt64;
  content @5 :Data;
  pieces @6 :List(Data);
}
enum EntryKind { file @0; folder @1; link @2; }

struct Techniques {
  schema @0 :Bool;
  dedup @1 :Bool;
  forkServer @2 :Bool;
  prioritize @3 :Bool;
  failingFirst @4 :Bool;
  allTests @5 :Bool;
}
struct Shard { techniques @0 :Techniques; patches @1 :List(ShardPatch); siteFacts @2 :SiteFacts; }
struct ShardPatch { id @0 :Data; edits @1 :List(Edit); passed @2 :List(UInt32); }
struct Unreached { test @0 :UInt32; path @1 :Data; places @2 :List(UInt64); }
struct KnownLeaf {
  test @0 :UInt32;
  path @1 :Data;
  begin @2 :UInt64;
  end @3 :UInt64;
  steps @4 :UInt64;
  hash @5 :UInt64;
  verdict @6 :Verdict;
  message @7 :Data;
}
struct SiteFacts { unreached @0 :List(Unreached); knownLeaves @1 :List(KnownLeaf); }
struct Leaf { test @0 :UInt32; patches @1 :List(Data); verdict @2 :Verdict; way @3 :List(Turn); }
struct Turn { branch @0 :UInt64; visit @1 :UInt64; }

struct TestSummary { name @0 :Data; key @1 :Data; command @2 :Data; passes @3 :Bool; flaky @4 :Bool; }
struct BaselineSummary { toolchain @0 :Data; tests @1 :List(TestSummary); warnings @2 :List(Data); }

struct Outcome {
  verdict @0 :Verdict;
  by @1 :Route;
  reason @2 :Data;
  test @3 :Data;
  message @4 :Data;
  run @5 :Data;
  reused @6 :Bool;
  checked @7 :Bool;
  row @8 :Data;
  warning @9 :Data;
}
enum Verdict { skipped @0; plausible @1; failed @2; timeout @3; uncompilable @4; inapplicable @5; error @6; }
enum Route { none @0; tree @1; schema @2; plain @3; }
struct PatchOutcome { patch @0 :Data; outcome @1 :Outcome; }

struct PhaseTime { phase @0 :Data; seconds @1 :Float64; }
struct Effort {
  builds @0 :UInt64;
  testRuns @1 :UInt64;
  forkedRuns @2 :UInt64;
  stoppedRuns @3 :UInt64;
  seconds @4 :List(PhaseTime);
}
struct Progress {
  outcomes @0 :List(PatchOutcome);
  leaves @1 :List(Leaf);
  siteFacts @2 :SiteFacts;
  effort @3 :Effort;
  phase @4 :Data;
  wait @5 :Wait;
}
struct Wait { what @0 :Data; seconds @1 :Float64; }

struct CampaignOptions { techniques @0 :Techniques; reuse @1 :Bool; confirm @2 :Bool; audit @3 :UInt64; first @4 :UInt64; }
struct CampaignProject { name @0 :Data; key @1 :Data; }
struct Event {
  project @0 :UInt32;
  baseline @1 :BaselineSummary;
  outcomes @2 :List(PatchOutcome);
  failure @3 :Failure;
  problem @4 :Data;
}
enum Failure { none @0; input @1; baseline @2; other @3; }
struct CampaignRecord {
  id @0 :Data;
  owner @1 :Data;
  fingerprint @2 :Data;
  created @3 :Int64;
  state @4 :CampaignState;
  options @5 :CampaignOptions;
  projects @6 :List(CampaignProject);
  verdicts @7 :List(UInt64);
  effort @8 :Effort;
  audited @9 :UInt64;
  changed @10 :Int64;
}
enum CampaignState { open @0; running @1; finished @2; cancelled @3; }

struct TicketRecord { name @0 :Data; role @1 :Role; publicKey @2 :Data; }
enum Role { worker @0; user @1; admin @2; }
