#include "project/manifest.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "core/error.h"
#include "core/files.h"
#include "core/text.h"
#include "project/toml_section.h"
#include "project/toml_text.h"

namespace patchsieve {
namespace {

constexpr std::array<std::pair<std::string_view, std::string ManifestEntry::*>, 3> kFileKeys = {{
    {"config", &ManifestEntry::config},
    {"test_patch", &ManifestEntry::test_patch},
    {"reference", &ManifestEntry::reference},
}};

Section::Keys ProjectKeys() {
  return {"name",       "dir",       "patches", "repository", "commit",  "config",
          "test_patch", "reference", "failing", "protect",    "replaces"};
}

class ManifestParser {
 public:
  ManifestParser(std::string_view bytes, const std::string& path, bool checks_paths)
      : path_(path),
        checks_paths_(checks_paths),
        document_(ParseToml(bytes, path)),
        root_(path, "", &document_, {"patches", "defaults", "project"}),
        defaults_(root_.Table("defaults", ProjectKeys())) {}

  Manifest Parse() const {
    Manifest manifest{Patches(root_, "")};
    if (!root_.Has("project")) throw InputError(path_ + ": there is no [[project]] table");
    if (!root_.Find("project")->is_array_of_tables())
      root_.Fail("project", "must be written [[project]], with two pairs of brackets");
    for (const toml::node& table : *root_.Find("project")->as_array())
      manifest.projects.push_back(ReadEntry({path_, "", table.as_table(), ProjectKeys()}));
    return manifest;
  }

 private:
  std::string Resolved(const Section& section, std::string path, const std::string& name) const {
    if (&section == &defaults_) path = ReplaceAll(path, "{name}", name);
    const std::string resolved = (fs::path(path_).parent_path() / path).lexically_normal();
    return resolved.empty() ? "." : resolved;
  }

  std::string Path(const Section& section, std::string_view key, const std::string& name) const {
    std::string path;
    section.Read(key, path);
    const bool is_folder = key == "dir" || key == "repository";
    if (path.empty() && !is_folder) return {};
    path = Resolved(section, path, name);
    std::error_code ignored;
    if (checks_paths_ && !(is_folder ? fs::is_directory(path, ignored) : fs::exists(path, ignored)))
      section.Fail(key, fmt::format("{}: no such {}", path, is_folder ? "folder" : "file"));
    return path;
  }

  std::vector<std::string> Patches(const Section& section, const std::string& name) const {
    std::vector<std::string> paths;
    if (section.Has("patches") && section.Find("patches")->is_string()) {
      section.Read("patches", paths.emplace_back());
    } else {
      section.Read("patches", paths);
    }
    for (std::string& path : paths) path = Resolved(section, path, name);
    return paths;
  }

  ManifestEntry ReadEntry(const Section& own) const {
    const auto of = [&](std::string_view key) -> auto& { return own.Has(key) ? own : defaults_; };
    ManifestEntry entry;
    of("name").Read("name", entry.name);
    const Section& place = own.Has("dir") ? own : of("repository");
    if (place.Has("dir") && place.Has("repository"))
      place.Fail("dir", "conflicts with 'repository'");
    if (place.Has("repository")) {
      of("commit").Read("commit", entry.commit);
      if (entry.commit.empty()) own.Fail("commit", "is missing; 'repository' needs it");
      if (entry.name.empty()) entry.name = entry.commit;
    } else if (!place.Has("dir")) {
      own.Fail("project", "needs 'dir', or 'repository' and 'commit'");
    } else if (own.Has("commit")) {
      own.Fail("commit", "goes with 'repository', in place of 'dir'");
    }
    entry.folder = Path(place, place.Has("dir") ? "dir" : "repository", entry.name);
    entry.patches = Patches(of("patches"), entry.name);
    for (const auto& [key, member] : kFileKeys) entry.*member = Path(of(key), key, entry.name);
    of("replaces").ReadPath("replaces", entry.replaces);
    of("failing").Read("failing", entry.failing);
    of("protect").Read("protect", entry.protect);
    return entry;
  }

  const std::string& path_;
  bool checks_paths_;
  toml::table document_;
  Section root_, defaults_;
};

}  // namespace

Manifest ParseManifest(std::string_view bytes, const std::string& path) {
  return ManifestParser(bytes, path, /*checks_paths=*/false).Parse();
}

Manifest ReadManifest(const std::string& path) {
  return ManifestParser(ReadTomlFile(path), path, /*checks_paths=*/true).Parse();
}

std::string WriteManifest(const Manifest& manifest, const std::string& path) {
  const fs::path home = fs::absolute(path).parent_path();
  const auto relative = [&](const std::string& target) {
    return target.empty() ? ""
                          : fs::absolute(target)
                                .lexically_normal()
                                .lexically_proximate(home.lexically_normal())
                                .string();
  };
  const auto patches = [&](std::vector<std::string> paths) {
    std::ranges::transform(paths, paths.begin(), relative);
    return TomlLine("patches", paths);
  };
  std::vector<std::vector<std::string>> tables;
  for (const ManifestEntry& entry : manifest.projects) {
    std::vector<std::string>& lines = tables.emplace_back();
    lines = {TomlLine("name", entry.name),
             TomlLine(entry.commit.empty() ? "dir" : "repository", relative(entry.folder)),
             TomlLine("commit", entry.commit)};
    for (const auto& [key, member] : kFileKeys)
      lines.push_back(TomlLine(key, relative(entry.*member)));
    lines.insert(lines.end(),
                 {patches(entry.patches), TomlLine("replaces", entry.replaces),
                  TomlLine("failing", entry.failing), TomlLine("protect", entry.protect)});
  }
  std::string shared;
  for (size_t key = 0; tables.size() > 1 && key < tables[0].size(); ++key) {
    if (std::ranges::any_of(tables, [&](auto& lines) { return lines[key] != tables[0][key]; }))
      continue;
    shared += tables[0][key];
    for (std::vector<std::string>& lines : tables) lines[key].clear();
  }
  std::string text = "# For `patchsieve run --manifest`.\n" + patches(manifest.patches);
  if (!shared.empty()) text += "\n[defaults]\n" + shared;
  for (const std::vector<std::string>& lines : tables)
    text += fmt::format("\n[[project]]\n{}", fmt::join(lines, ""));
  return text;
}

}  // namespace patchsieve
