#include "client/sender.h"

#include <algorithm>
#include <utility>

namespace patchsieve {
namespace {

Digest FingerprintOf(const Submission& submission, const message::Open& open) {
  if (submission.streams) return RandomName();
  Hasher hasher;
  hasher.Add(Encode(message::Request{0, open}));
  for (const auto& [project, set] : submission.sets) {
    hasher.Add(project).Add(set.path).Add(set.line).Add(set.name);
    if (!set.tool.empty()) hasher.Add(set.tool);
    for (const Patch& patch : set.patches) {
      hasher.Add(patch.misfit).Add(IdOf(patch.edits));
      for (const std::string& path : patch.dropped) hasher.Add(path);
    }
  }
  return hasher.Finish();
}

}  // namespace

Sender::Sender(Connection& connection, const Submission& submission, const CampaignOptions& options)
    : connection_(connection), uploader_(connection), submission_(submission) {
  message::Open open{.options = options};
  for (const LocalProject& each : submission.projects) {
    // A worker in this process reads the project from its own folder.
    if (!connection.is_local()) uploader_.Upload(each.project.root, each.project.snapshot);
    open.projects.push_back({each.name, each.key.empty() ? uploader_.Put(each.project) : each.key});
  }
  open.fingerprint = FingerprintOf(submission, open);
  open.id = RandomName().substr(0, 10);
  opened_ = connection.Call<message::Opened>(open);
}

void Sender::Send(const std::vector<ProjectSet>& sets, bool last) {
  std::map<uint32_t, std::set<std::string>> patched;
  message::AddSets batch{campaign(), std::max(sent_, opened_.set_count)};
  size_t bytes = 0;
  for (const ProjectSet& each : sets) {
    if (sent_++ < opened_.set_count) continue;
    for (const Patch& patch : each.set.patches) {
      bytes += sizeof patch + patch.misfit.size();
      for (const Edit& edit : patch.edits) {
        bytes += sizeof edit + edit.text.size();
        patched[each.project].insert(edit.path);
      }
    }
    batch.sets.push_back(each);
    if (bytes < kBatchBytes) continue;
    connection_.Call<message::Done>(std::exchange(batch, {campaign(), sent_}));
    bytes = 0;
  }
  // Diffs are shown from the store, also after the project has changed.
  for (const auto& [project, paths] : connection_.is_local() ? patched : decltype(patched)()) {
    const Project& about = submission_.projects[project].project;
    uploader_.Upload(about.root, about.snapshot,
                     [&](const SnapshotEntry& entry) { return paths.contains(entry.path); });
  }
  batch.last = last;
  connection_.Call<message::Done>(std::move(batch));
}

}  // namespace patchsieve
