// The stored form of each value. Any change here needs a new kStoreFormat and a migration.
#pragma once

#include <fmt/core.h>

#include <algorithm>
#include <cereal/archives/portable_binary.hpp>
#include <cereal/types/map.hpp>
#include <cereal/types/optional.hpp>
#include <cereal/types/string.hpp>
#include <cereal/types/utility.hpp>
#include <cereal/types/vector.hpp>
#include <optional>
#include <sstream>

#include "core/campaign.h"
#include "project/project.h"
#include "storage/database.h"

namespace patchsieve {

#define PATCHSIEVE_STORED(Type, ...) \
  template <class A>                 \
  void serialize(A& a, Type& v) {    \
    a(__VA_ARGS__);                  \
  }

PATCHSIEVE_STORED(Edit, v.path, v.kind, v.offset, v.length, v.text)
PATCHSIEVE_STORED(Patch, v.edits, v.misfit)
PATCHSIEVE_STORED(PatchSet, v.path, v.line, v.name, v.patches)
PATCHSIEVE_STORED(ProjectSet, v.project, v.set)
PATCHSIEVE_STORED(SnapshotEntry, v.path, v.kind, v.mode, v.modified_ns, v.size, v.content, v.pieces)
PATCHSIEVE_STORED(Project, v.root, v.config, v.snapshot)
PATCHSIEVE_STORED(TestSummary, v.name, v.key, v.command, v.passes, v.flaky)
PATCHSIEVE_STORED(BaselineSummary, v.toolchain, v.tests, v.warnings)
PATCHSIEVE_STORED(Event, v.project, v.baseline, v.outcomes, v.failure, v.problem)
PATCHSIEVE_STORED(Techniques, v.schema, v.dedup, v.fork_server, v.prioritize, v.failing_first,
                  v.all_tests)
PATCHSIEVE_STORED(CampaignOptions, v.techniques, v.reuse, v.confirm, v.audit, v.first)
PATCHSIEVE_STORED(CampaignProject, v.name, v.key)
PATCHSIEVE_STORED(Effort, v.builds, v.test_runs, v.forked_runs, v.stopped_runs, v.seconds)
PATCHSIEVE_STORED(KnownLeaf, v.begin, v.end, v.steps, v.hash, v.verdict, v.message)
PATCHSIEVE_STORED(Turn, v.branch, v.visit)
PATCHSIEVE_STORED(Leaf, v.patches, v.verdict, v.way)
PATCHSIEVE_STORED(CampaignRecord, v.id, v.owner, v.fingerprint, v.created, v.state, v.options,
                  v.projects, v.verdicts, v.effort, v.audited, v.changed)
PATCHSIEVE_STORED(TicketRecord, v.name, v.role, v.public_key)

#undef PATCHSIEVE_STORED

// Format 1 had a bool where the flags are, so its values are read as they are.
template <class A>
void serialize(A& a, Outcome& v) {
  constexpr uint8_t kChecked = 1, kHasWarning = 2;
  uint8_t flags = (v.checked ? kChecked : 0) | (v.warning.empty() ? 0 : kHasWarning);
  a(v.verdict, v.by, v.reason, v.test, v.message, v.run, v.reused, flags, v.row);
  if ((flags & kHasWarning) != 0) a(v.warning);
  if constexpr (A::is_loading::value) v.checked = (flags & kChecked) != 0;
}

// Format 2 has added these at the end of a value. One that needs none of them is as in format 1.
template <class A, class T>
void SerializeAdditions(A& /*a*/, T& /*v*/) {}

template <class A>
void SerializeAdditions(A& a, ProjectSet& v) {
  const auto drops = [](const Patch& patch) { return !patch.dropped.empty(); };
  if (A::is_saving::value && v.set.tool.empty() && std::ranges::none_of(v.set.patches, drops))
    return;
  a(v.set.tool);
  for (Patch& patch : v.set.patches) a(patch.dropped);
}

// The commits of a repository share most runs of their snapshots' entries.
struct StoredProject {
  Project project;
  std::vector<Digest> runs;  // In place of its snapshot.

  template <class A>
  void serialize(A& a) {
    a(project);
  }
};

template <class A>
void SerializeAdditions(A& a, StoredProject& v) {
  if (A::is_saving::value && !v.project.reference && v.project.revision.empty() &&
      v.project.problem.empty())
    return;
  a(v.project.reference, v.project.revision, v.project.problem, v.runs);
}

// So that keys sort by number.
inline std::string Numbered(uint64_t index) { return fmt::format("{:012}", index); }

template <class T>
std::string ToStored(const T& value) {
  std::ostringstream out;
  cereal::PortableBinaryOutputArchive archive(out);
  archive(value);
  SerializeAdditions(archive, const_cast<T&>(value));  // As cereal does, and it only reads.
  return std::move(out).str();
}

template <class T>
T FromStored(std::string_view bytes) {
  std::istringstream in{std::string(bytes)};
  T value;
  try {
    cereal::PortableBinaryInputArchive archive(in);
    archive(value);
    if (in.peek() != EOF) SerializeAdditions(archive, value);
  } catch (const cereal::Exception&) {
    throw StoreError("the store holds a damaged value");
  }
  return value;
}

template <class T>
std::optional<T> Load(const Database& database, const std::string& key) {
  const std::optional<std::string> bytes = database.Get(key);
  return bytes ? std::optional(FromStored<T>(*bytes)) : std::nullopt;
}

}  // namespace patchsieve
