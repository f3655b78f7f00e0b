#include "client/submission.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <future>
#include <utility>

#include "client/answer_routing.h"
#include "client/checkout.h"
#include "client/uploader.h"
#include "project/config.h"
#include "project/detect.h"
#include "project/toml_text.h"

namespace patchsieve {
namespace {

// The entry's own, or the first that one of the folders has. Empty where there is none.
fs::path ConfigFileOf(const ManifestEntry& entry, const std::vector<fs::path>& folders) {
  if (!entry.config.empty()) return entry.config;
  for (const fs::path& folder : folders) {
    if (fs::exists(folder / kConfigName)) return (folder / kConfigName).lexically_normal();
  }
  return {};
}

class SubmissionReader {
 public:
  explicit SubmissionReader(const SubmissionSources& sources) : sources_(sources) {}

  void Add(const ManifestEntry& entry, const std::vector<RawAnswer>& answers) {
    LocalProject& local =
        submission_.projects.emplace_back(LocalProject{entry.name, {RootOf(entry)}});
    try {
      if (entry.commit.empty() && entry.test_patch.empty()) return AddFolder(entry, answers, local);
      AddRevision(entry, answers, local);
    } catch (const std::system_error& error) {
      throw InputError(fmt::format("cannot read the project: {}", error.what()));
    }
  }

  Submission& submission() { return submission_; }

 private:
  fs::path RootOf(const ManifestEntry& entry) const {
    fs::path root = ProjectRoot(entry.folder);
    if (!sources_.state.empty() && IsWithin(root, sources_.state / "worker"))
      throw InputError("the project lies in patchsieve's own workspace");
    if (!sources_.state.empty() && root == sources_.state)
      throw InputError("--state must not be the project's own folder");
    return root;
  }

  // `folder` holds the project's files.
  Config Configure(const ManifestEntry& entry, const fs::path& folder, LocalProject& local) {
    const fs::path file = ConfigFileOf(entry, {folder, entry.folder});
    std::string& text = local.project.config;
    text = file.empty() ? DetectConfig(ProjectRoot(folder)) : ReadTomlFile(file);
    if (file.empty() && !std::exchange(has_guessed_, true)) {
      sources_.warn(
          fmt::format("{} is missing, so the build and the tests are guessed; `patchsieve init` "
                      "writes the guess down",
                      (fs::path(entry.folder) / kConfigName).lexically_normal().string()));
    }
    Config config = ParseConfig(text, file.empty() ? kConfigName : file);
    if (!entry.failing.empty()) text = WithFailingTests(text, entry.failing);
    local.intake = {config.protect, {}, entry.replaces};
    std::ranges::copy(entry.protect, std::back_inserter(local.intake.protected_globs));
    return config;
  }

  void AddFolder(const ManifestEntry& entry, const std::vector<RawAnswer>& answers,
                 LocalProject& local) {
    const Config config = Configure(entry, entry.folder, local);
    const fs::path root = local.project.root;
    auto snapshot = std::async(
        std::launch::async, [&] { return TakeSnapshot(root, config.exclude, sources_.outputs); });
    std::vector<PatchSet> sets = ReadSets(entry, answers, root, local.intake);
    local.project.snapshot = snapshot.get();
    Isolate(local.project, [&] { ReadReference(entry, root, local); });
    AddSets(std::move(sets), local.project);
  }

  void AddRevision(const ManifestEntry& entry, const std::vector<RawAnswer>& answers,
                   LocalProject& local) {
    if (!checkout_) checkout_.emplace();
    if (!uploader_) uploader_.emplace(sources_.connect());
    if (!entry.config.empty()) ParseConfig(ReadTomlFile(entry.config), entry.config);
    Project& project = local.project;
    Isolate(project, [&] {
      LayOut(entry, local);
      ReadReference(entry, checkout_->folder(), local);
    });
    AddSets(ReadSets(entry, answers, checkout_->folder(), local.intake), project);
    uploader_->Upload(checkout_->folder(), project.snapshot);
    local.key = uploader_->Put(project);
    project = {};
  }

  void LayOut(const ManifestEntry& entry, LocalProject& local) {
    Project& project = local.project;
    std::vector<std::string> missing, changes;
    if (!entry.commit.empty())
      changes.push_back("commit " + checkout_->LayOutCommit(project.root, entry.commit, missing));
    for (const std::string& path : missing) {
      if (!missing_submodules_.insert(project.root + "/" + path).second) continue;
      sources_.warn(
          fmt::format("{}: the submodule {} stays empty, since {} does not have its commit; run "
                      "`git submodule update --init` there",
                      entry.name, path, entry.folder));
    }
    const Config config =
        Configure(entry, entry.commit.empty() ? entry.folder : checkout_->folder().string(), local);
    if (entry.commit.empty())
      checkout_->LayOutCopy(project.root,
                            TakeSnapshot(project.root, config.exclude, sources_.outputs));
    if (!entry.test_patch.empty()) {
      local.intake.protected_files = checkout_->ApplyTestPatch(entry.test_patch);
      changes.push_back("the test patch " + entry.test_patch);
    }
    project.revision = fmt::to_string(fmt::join(changes, " and "));
    project.snapshot = checkout_->TakeSnapshot(config.exclude);
  }

  static void ReadReference(const ManifestEntry& entry, const fs::path& folder,
                            LocalProject& local) {
    if (!entry.replaces.empty() && !fs::is_regular_file(folder / entry.replaces))
      throw InputError(fmt::format("the project has no file {} to replace", entry.replaces));
    if (entry.reference.empty()) return;
    PatchSet set{.patches = {ReadOnePatch(folder, entry.reference, local.intake)}};
    Patch fix = Fit(local.project.snapshot, std::move(set)).patches[0];
    if (fix.edits.empty()) {
      throw InputError(fmt::format(
          "{}: {}", entry.reference,
          fix.misfit.empty() ? "the known fix changes nothing but protected files" : fix.misfit));
    }
    local.project.reference = Patch{std::move(fix.edits)};
  }

  // One bug of a benchmark must not stop the others.
  void Isolate(Project& project, const std::function<void()>& read) const {
    try {
      read();
    } catch (const InputError& error) {
      if (sources_.manifest.empty()) throw;
      project = {
          .root = project.root, .config = "build.command = 'false'", .problem = error.what()};
    }
  }

  std::vector<PatchSet> ReadSets(const ManifestEntry& entry, const std::vector<RawAnswer>& answers,
                                 const fs::path& folder, const IntakeOptions& options) {
    std::vector<PatchSet> sets;
    for (Intake& intake : std::array{ReadPatches(folder, entry.patches, options),
                                     PlaceAnswers(folder, answers, options)}) {
      std::ranges::move(intake.sets, std::back_inserter(sets));
      std::ranges::move(intake.errors, std::back_inserter(submission_.errors));
    }
    return sets;
  }

  void AddSets(std::vector<PatchSet> sets, const Project& project) {
    for (PatchSet& set : sets) {
      // Nothing shows that they would not have fitted.
      if (!project.problem.empty()) std::ranges::fill(set.patches, Patch{});
      submission_.sets.push_back({static_cast<uint32_t>(submission_.projects.size() - 1),
                                  Fit(project.snapshot, std::move(set))});
    }
  }

  const SubmissionSources& sources_;
  Submission submission_;
  std::optional<Checkout> checkout_;
  std::optional<Uploader> uploader_;
  std::set<std::string> missing_submodules_;
  bool has_guessed_ = false;
};

ManifestEntry Named(ManifestEntry entry) {
  if (entry.name.empty()) entry.name = ProjectRoot(entry.folder).filename();
  return entry;
}

void AddManifest(const SubmissionSources& sources, SubmissionReader& reader) {
  Manifest manifest = ReadManifest(sources.manifest);
  std::ranges::copy(sources.project.patches, std::back_inserter(manifest.patches));
  std::vector<std::string> names;
  names.reserve(manifest.projects.size());
  for (ManifestEntry& entry : manifest.projects) {
    entry = Named(std::move(entry));
    names.push_back(entry.name);
  }
  std::vector<std::string>& errors = reader.submission().errors;
  std::vector<std::vector<RawAnswer>> answers = RouteAnswers(manifest.patches, names, errors);
  std::vector<std::string> idle;
  for (size_t n = 0; n < names.size(); ++n) {
    if (answers[n].empty() && manifest.projects[n].patches.empty()) {
      idle.push_back(names[n]);
      continue;
    }
    sources.on_project(names[n]);
    reader.Add(manifest.projects[n], std::exchange(answers[n], {}));
  }
  if (idle.size() == names.size()) {
    errors.push_back(sources.manifest +
                     ": no project has patches; list them under 'patches', or after the command");
  } else if (!idle.empty()) {
    sources.warn(
        fmt::format("no patch names {} of the {} projects, and they are left out; the first is {}",
                    idle.size(), names.size(), idle[0]));
  }
}

}  // namespace

PatchSet Fit(const Snapshot& snapshot, PatchSet set) {
  for (Patch& patch : set.patches) {
    try {
      for (const Edit& edit : patch.edits) CheckEdit(snapshot, edit);
    } catch (const InputError& error) {
      patch = {.misfit = error.what()};
    }
  }
  return set;
}

Submission ReadSubmission(const SubmissionSources& sources) {
  SubmissionReader reader(sources);
  if (sources.manifest.empty()) {
    ManifestEntry entry = Named(sources.project);
    reader.submission().streams = std::erase(entry.patches, "-") > 0;
    reader.Add(entry, {});
  } else {
    AddManifest(sources, reader);
  }
  return std::move(reader.submission());
}

}  // namespace patchsieve
