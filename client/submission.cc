#include "client/submission.h"

#include <fmt/format.h>

#include <algorithm>
#include <future>
#include <utility>

#include "core/input_limits.h"
#include "intake/intake.h"
#include "project/config.h"
#include "project/detect.h"
#include "project/manifest.h"

namespace patchsieve {
namespace {

constexpr size_t kMessageBytes = 4 << 20;

Project ReadProject(const std::string& folder, const SubmissionSources& sources) {
  const fs::path root = ProjectRoot(folder);
  if (!sources.state.empty() && IsWithin(root, sources.state / "worker"))
    throw InputError("the project lies in patchsieve's own workspace");
  if (!sources.state.empty() && root == sources.state)
    throw InputError("--state must not be the project's own folder");
  const fs::path file = (fs::path(folder) / kConfigName).lexically_normal();
  try {
    Project project{root};
    if (!fs::exists(file)) {
      project.config = DetectConfig(root);
      sources.warn(
          fmt::format("{} is missing, so the build and the tests are guessed; `patchsieve init` "
                      "writes the guess down",
                      file.string()));
    } else if (fs::file_size(file) > kMaxConfigBytes) {
      throw InputError(fmt::format("{}: the file is over the limit of {} MiB", file.string(),
                                   kMaxConfigBytes / kMebibyte));
    } else {
      project.config = ReadFile(file);
    }
    project.snapshot =
        TakeSnapshot(root, ParseConfig(project.config, file).exclude, sources.outputs);
    return project;
  } catch (const std::system_error& error) {
    throw InputError(fmt::format("cannot read the project: {}", error.what()));
  }
}

Digest FingerprintOf(const Submission& submission, const message::Open& open) {
  if (submission.streams) return RandomName();
  Hasher hasher;
  hasher.Add(Encode(message::Request{0, open}));
  for (const auto& [project, set] : submission.sets) {
    hasher.Add(project).Add(set.path).Add(set.line).Add(set.name);
    for (const Patch& patch : set.patches) hasher.Add(patch.misfit).Add(IdOf(patch.edits));
  }
  return hasher.Finish();
}

}  // namespace

ProjectSet Fit(const Submission& submission, uint32_t project, PatchSet set) {
  for (Patch& patch : set.patches) {
    try {
      for (const Edit& edit : patch.edits)
        CheckEdit(submission.projects[project].project.snapshot, edit);
    } catch (const InputError& error) {
      patch = {.misfit = error.what()};
    }
  }
  return {project, std::move(set)};
}

Submission ReadSubmission(const SubmissionSources& sources) {
  Submission submission;
  std::vector<ManifestEntry> entries = {{"", sources.project, sources.patches}};
  if (!sources.manifest.empty()) entries = ReadManifest(sources.manifest);
  submission.streams = sources.manifest.empty() && std::erase(entries[0].patches, "-") > 0;
  for (const ManifestEntry& entry : entries) {
    auto reading = std::async(std::launch::async, ReadProject, entry.folder, std::cref(sources));
    Intake intake = ReadPatches(ProjectRoot(entry.folder), entry.patches);
    Project project = reading.get();
    submission.projects.push_back(
        {entry.name.empty() ? fs::path(project.root).filename().string() : entry.name,
         std::move(project)});
    for (PatchSet& set : intake.sets)
      submission.sets.push_back(Fit(submission, submission.projects.size() - 1, std::move(set)));
    std::ranges::move(intake.errors, std::back_inserter(submission.errors));
  }
  return submission;
}

Sender::Sender(Connection& connection, const Submission& submission, const CampaignOptions& options)
    : connection_(connection), submission_(submission) {
  message::Open open{.options = options};
  for (const auto& [name, project] : submission.projects) {
    // A worker in this process reads the project from its own folder.
    if (!connection.is_local()) Upload(project, [](auto&) { return true; });
    connection.Call<message::Done>(message::PutProject{project});
    open.projects.push_back({name, KeyOf(project)});
  }
  open.fingerprint = FingerprintOf(submission, open);
  open.id = RandomName().substr(0, 10);
  opened_ = connection.Call<message::Opened>(open);
}

void Sender::Upload(const Project& project,
                    const std::function<bool(const SnapshotEntry&)>& wanted) {
  std::map<Digest, std::pair<const SnapshotEntry*, size_t>> places;
  message::FindMissing question;
  for (const SnapshotEntry& entry : project.snapshot) {
    const std::vector<Digest> pieces = wanted(entry) ? entry.Pieces() : std::vector<Digest>();
    for (size_t n = 0; n < pieces.size(); ++n) {
      if (places.try_emplace(pieces[n], &entry, n).second) question.digests.push_back(pieces[n]);
    }
  }
  if (places.empty()) return;
  const std::vector<Digest> missing = connection_.Call<message::Missing>(question).digests;
  message::PutPieces batch;
  size_t bytes = 0;
  for (const Digest& digest : missing) {
    const auto [entry, index] = places.at(digest);
    batch.pieces.push_back(PackPiece(ReadPiece(fs::path(project.root) / entry->path, index)));
    if (batch.pieces.back().digest != digest)
      throw std::runtime_error(entry->path + " changed while patchsieve read the project");
    bytes += batch.pieces.back().compressed.size();
    if (bytes < kMessageBytes && &digest != &missing.back()) continue;
    connection_.Call<message::Done>(std::exchange(batch, {}));
    bytes = 0;
  }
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
    if (bytes < kMessageBytes) continue;
    connection_.Call<message::Done>(std::exchange(batch, {campaign(), sent_}));
    bytes = 0;
  }
  // Diffs are shown from the store, also after the project has changed.
  for (const auto& [project, paths] : connection_.is_local() ? patched : decltype(patched)()) {
    Upload(submission_.projects[project].project,
           [&](const SnapshotEntry& entry) { return paths.contains(entry.path); });
  }
  batch.last = last;
  connection_.Call<message::Done>(std::move(batch));
}

}  // namespace patchsieve
