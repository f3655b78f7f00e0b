#include "client/uploader.h"

#include <utility>

namespace patchsieve {

void Uploader::Upload(const fs::path& folder, const Snapshot& snapshot,
                      const std::function<bool(const SnapshotEntry&)>& wanted) {
  std::map<Digest, std::pair<const SnapshotEntry*, size_t>> places;
  message::FindMissing question;
  for (const SnapshotEntry& entry : snapshot) {
    const std::vector<Digest> pieces = wanted(entry) ? entry.Pieces() : std::vector<Digest>();
    for (size_t n = 0; n < pieces.size(); ++n) {
      if (!offered_.insert(pieces[n]).second) continue;
      places.try_emplace(pieces[n], &entry, n);
      question.digests.push_back(pieces[n]);
    }
  }
  if (places.empty()) return;
  const std::vector<Digest> missing = connection_.Call<message::Missing>(question).digests;
  message::PutPieces batch;
  size_t bytes = 0;
  for (const Digest& digest : missing) {
    const auto [entry, index] = places.at(digest);
    batch.pieces.push_back(PackPiece(ReadPiece(folder / entry->path, index)));
    if (batch.pieces.back().digest != digest)
      throw std::runtime_error(entry->path + " changed while patchsieve read the project");
    bytes += batch.pieces.back().compressed.size();
    if (bytes < kBatchBytes && &digest != &missing.back()) continue;
    connection_.Call<message::Done>(std::exchange(batch, {}));
    bytes = 0;
  }
}

Digest Uploader::Put(const Project& project) {
  connection_.Call<message::Done>(message::PutProject{project});
  return KeyOf(project);
}

}  // namespace patchsieve
