#include "intake/diff_edits.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <set>

#include "core/text.h"
#include "intake/hunk_placer.h"
#include "intake/misfit.h"

namespace patchsieve {
namespace {

using Kind = FileDiff::Kind;

// What -p1 would drop. It never drops a way out of the project.
std::string_view FirstFolder(std::string_view name) {
  const std::string_view folder = name.substr(0, name.find('/') + 1);
  return folder == "/" || folder == "../" ? "" : folder;
}

// Whether the names themselves show that their first folder is no part of the path.
bool HasPrefixes(const FileDiff& file) {
  const std::string_view before = FirstFolder(file.old_name);
  const std::string_view after = FirstFolder(file.new_name);
  if (file.old_name.empty()) return after == "b/" || after == "a/";
  if (file.new_name.empty()) return before == "a/" || before == "b/";
  return !before.empty() && !after.empty() && before != after;
}

std::string Stripped(const std::string& name) { return name.substr(FirstFolder(name).size()); }

bool HasOldLines(const FileDiff& file) {
  return std::ranges::any_of(file.hunks, [](const Hunk& hunk) {
    return std::ranges::any_of(hunk.lines, [](const HunkLine& line) { return line.mark != '+'; });
  });
}

// The project, with the parts of the diff so far.
class Overlay {
 public:
  explicit Overlay(SourceFiles& sources) : sources_(sources) {}

  void Add(const FileDiff& file) {
    if (file.kind == Kind::kRename || file.kind == Kind::kCopy) return Move(file);
    if (file.old_name.empty() && file.new_name.empty()) return ChangeUnnamed(file);
    const std::string& spelled = file.new_name.empty() ? file.old_name : file.new_name;
    const std::string likely = HasPrefixes(file) ? Stripped(spelled) : spelled;
    const std::optional<std::string> name =
        file.kind == Kind::kCreate ? std::nullopt : ExistingName(file);
    if (Drops(name.value_or(likely))) return;
    if (file.kind == Kind::kCreate) return Create(likely, "", file);
    if (!name) {
      // A new file without /dev/null has only "@@ -0,0" to show for it.
      if (file.kind == Kind::kChange && !HasOldLines(file) && file.hunks.at(0).position == 0U) {
        return Create(likely, "", file);
      }
      throw Misfit("the project has no file " + sources_.Resolve(likely));
    }
    const std::string path = sources_.Resolve(*name);
    std::string content = ApplyHunks(path, *Find(path), file.hunks);
    if (file.kind != Kind::kDelete) {
      files_[path] = std::move(content);
    } else if (file.hunks.empty() || Trim(content).empty()) {
      Delete(*name);
    } else {
      throw Misfit(fmt::format("the diff deletes {}, which has more lines than it shows", path));
    }
  }

  std::vector<Edit> Edits() const {
    std::vector<Edit> edits;
    for (const auto& [path, content] : files_) {
      const std::string* original = sources_.Find(path);
      if (original != nullptr && content) {
        if (auto edit = MinimalEdit(path, *original, 0, original->size(), *content)) {
          edits.push_back(std::move(*edit));
        }
      } else if (original != nullptr) {
        edits.push_back({path, Edit::Kind::kDelete, 0, original->size(), {}});
      } else if (content) {
        const auto below = files_.lower_bound(path + '/');
        if (below != files_.end() && below->first.starts_with(path + '/')) {
          throw Misfit(fmt::format("the diff makes {} both a file and a folder", path));
        }
        edits.push_back({path, Edit::Kind::kCreate, 0, 0, *content});
      }
    }
    return edits;
  }

  std::vector<std::string> Dropped() const { return {dropped_.begin(), dropped_.end()}; }

 private:
  // Its hunks need not fit, since the tests may have changed after it was written.
  bool Drops(const std::string& name) {
    const std::string path = sources_.Resolve(name);
    if (sources_.IsProtected(path)) dropped_.insert(path);
    return dropped_.contains(path);
  }

  const std::string* Find(const std::string& path) {
    const auto changed = files_.find(path);
    if (changed == files_.end()) return sources_.Find(path);
    return changed->second ? &*changed->second : nullptr;
  }

  std::optional<std::string> ExistingName(const FileDiff& file) {
    const bool prefixed = HasPrefixes(file);
    for (const bool strip : {prefixed, !prefixed}) {
      std::optional<std::string> best;
      for (const std::string* spelled : {&file.new_name, &file.old_name}) {
        const std::string name = strip ? Stripped(*spelled) : *spelled;
        if (name.empty()) continue;
        try {
          if (Find(sources_.Resolve(name)) == nullptr) continue;
        } catch (const Misfit&) {
          // One side may be a copy that was kept elsewhere, as in `diff /tmp/a.c a.c`.
          const bool is_copy = spelled == &file.old_name ? best.has_value() : name.starts_with('/');
          if (!is_copy) throw;
          continue;
        }
        // Of a.c and a.c.orig, or a.c and a_fixed.c, the shorter is the project's own.
        if (!best || name.size() < best->size()) best = name;
      }
      if (best) return best;
    }
    // Mull puts its b before an absolute path.
    std::string absolute = "/" + Stripped(file.new_name);
    try {
      if (prefixed && Find(sources_.Resolve(absolute)) != nullptr) return absolute;
    } catch (const Misfit&) {  // NOLINT(bugprone-empty-catch): it was no such path.
    }
    return std::nullopt;
  }

  void Create(const std::string& name, std::string_view start, const FileDiff& file) {
    const std::string path = sources_.Resolve(name);
    if (Find(path) != nullptr) throw Misfit(fmt::format("the diff creates {}, which exists", path));
    files_[path] = ApplyHunks(path, start, file.hunks);
  }

  void Delete(const std::string& name) {
    // Paths are resolved, so this would delete the link's target.
    if (sources_.IsLink(name)) throw Misfit("the diff removes a link: " + name);
    files_[sources_.Resolve(name)] = std::nullopt;
  }

  void Move(const FileDiff& file) {
    if (Drops(file.new_name) || (file.kind == Kind::kRename && Drops(file.old_name))) return;
    const std::string path = sources_.Resolve(file.old_name);
    // The hunks of a copy are against the source as it was before this diff.
    const std::string* content = file.kind == Kind::kCopy ? sources_.Find(path) : Find(path);
    if (content == nullptr) throw Misfit("the project has no file " + path);
    Create(file.new_name, *content, file);
    if (file.kind == Kind::kRename) Delete(file.old_name);
  }

  // `diff old.c new.c` names no file, so only its text can.
  void ChangeUnnamed(const FileDiff& file) {
    if (!HasOldLines(file)) throw Misfit("the diff names no file, and has no text to find one by");
    std::string found;
    std::string patched;
    for (const std::string& path : sources_.CodeFiles()) {
      try {
        if (Find(path) == nullptr) continue;
        patched = ApplyHunks(path, *Find(path), file.hunks);
      } catch (const AmbiguousHunk&) {
        throw;
      } catch (const Misfit&) {
        continue;
      }
      if (!found.empty()) {
        throw Misfit(fmt::format("the diff names no file, and fits both {} and {}", found, path));
      }
      found = path;
    }
    if (found.empty()) throw Misfit("the diff names no file, and fits no source file");
    if (!Drops(found)) files_[found] = std::move(patched);
  }

  SourceFiles& sources_;
  std::map<std::string, std::optional<std::string>> files_;  // No value for a deleted file.
  std::set<std::string> dropped_;
};

}  // namespace

Patch PlaceDiff(const std::vector<FileDiff>& diff, SourceFiles& sources) {
  Overlay overlay(sources);
  for (const FileDiff& file : diff) overlay.Add(file);
  return {overlay.Edits(), {}, overlay.Dropped()};
}

}  // namespace patchsieve
