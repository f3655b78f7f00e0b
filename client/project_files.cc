#include "client/project_files.h"

#include <algorithm>

#include "intake/diff_writer.h"

namespace patchsieve {

const Project& ProjectFiles::ProjectOf(const Digest& key) {
  if (key != project_key_) {
    project_ = connection_.Call<Project>(message::GetProject{key});
    project_key_ = key;
  }
  return project_;
}

const std::string& ProjectFiles::TextOf(const File& file) {
  if (file == last_file_) return last_text_;
  std::string text;
  if (const SnapshotEntry* entry = FindEntry(ProjectOf(file.first).snapshot, file.second)) {
    connection_.client().FetchPieces(entry->Pieces(),
                                     [&](auto&, const std::string& piece) { text += piece; });
  }
  last_file_ = file;
  return last_text_ = std::move(text);
}

std::string ProjectFiles::DiffOf(const Digest& key, const Patch& patch, size_t context) {
  std::string diff;
  for (const Edit& edit : patch.edits) diff += UnifiedDiff(edit, TextOf({key, edit.path}), context);
  return diff;
}

uint32_t ProjectFiles::LineOf(const Digest& key, const Edit& edit) {
  const File file(key, edit.path);
  if (!line_starts_.contains(file)) {
    std::vector<uint32_t> starts;
    try {
      const std::string& text = TextOf(file);
      starts.push_back(0);
      for (size_t at = text.find('\n'); at != std::string::npos; at = text.find('\n', at + 1))
        starts.push_back(at + 1);
    } catch (const InputError&) {
      starts.clear();
    }
    line_starts_[file] = std::move(starts);
  }
  const std::vector<uint32_t>& starts = line_starts_[file];
  return std::ranges::upper_bound(starts, edit.offset) - starts.begin();
}

}  // namespace patchsieve
