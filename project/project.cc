#include "project/project.h"

#include "core/error.h"

namespace patchsieve {

fs::path ProjectRoot(const std::string& folder) {
  if (!fs::is_directory(folder)) throw InputError(folder + ": no such folder");
  return fs::canonical(folder);
}

Digest KeyOf(const Project& project) {
  Hasher hasher;
  hasher.Add(project.root).Add(project.config).Add(DigestOf(project.snapshot));
  for (const SnapshotEntry& entry : project.snapshot) {
    hasher.Add(entry.mode).Add(entry.size).Add(entry.modified_ns);
    for (const Digest& piece : entry.pieces) hasher.Add(piece);
  }
  if (project.reference) hasher.Add(IdOf(project.reference->edits));
  if (!project.revision.empty() || !project.problem.empty())
    hasher.Add(project.revision).Add(project.problem);
  return hasher.Finish();
}

}  // namespace patchsieve
