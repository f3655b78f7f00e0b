#include "client/benchmark_import.h"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "core/encoding.h"
#include "core/error.h"
#include "core/lines.h"
#include "core/text.h"
#include "intake/answers.h"
#include "intake/diff_writer.h"
#include "intake/patch_forms.h"
#include "project/git.h"
#include "project/toml_text.h"

namespace patchsieve {
namespace {

constexpr const char* kDefects4JConfig = ".defects4j.config";

std::string Text(const JsonRecord& record, std::string_view key) {
  const auto* text = record.Find<std::string>(key);
  return text == nullptr ? "" : *text;
}

std::string Required(const JsonRecord& record, std::string_view key) {
  std::string text = Text(record, key);
  if (text.empty()) throw InputError(fmt::format("\"{}\" is missing, or is no text", key));
  if (!IsUtf8(text)) throw InputError(fmt::format("\"{}\" is not UTF-8", key));
  return text;
}

std::string Property(const std::string& text, const std::string& key) {
  for (const std::string_view line : Split(text, '\n')) {
    if (line.starts_with(key + "=")) return std::string(Trim(line.substr(key.size() + 1)));
  }
  throw InputError(fmt::format("{} has no {}", kDefects4JConfig, key));
}

// Its parts are the contest, the problem, "bug", and the wrong and the accepted submission.
bool IsCodeflawsBug(const fs::path& folder) {
  const std::string name = folder.filename();
  const std::vector<std::string_view> parts = Split(name, '-');
  return parts.size() == 5 && parts[2] == "bug" && fs::is_directory(folder);
}

class Importer {
 public:
  Importer(const ImportOptions& options, std::vector<std::string>& errors)
      : options_(options), errors_(errors) {}

  void AddSource(const std::string& source) {
    if (!fs::is_directory(source)) {
      const auto add = [&](const RawAnswer& answer) { AddInstance(answer); };
      std::ranges::move(ForEachAnswer({source}, "", add), std::back_inserter(errors_));
      return;
    }
    if (AddFolder(source)) return;
    const std::set<fs::path> folders(fs::directory_iterator(source), {});
    if (std::ranges::count_if(folders, [&](auto& folder) { return AddFolder(folder); }) == 0)
      errors_.push_back(source + ": it holds no Defects4J checkout and no Codeflaws bug");
  }

  std::vector<ManifestEntry> Finish() && {
    for (const auto& [repository, count] : uncloned_) {
      errors_.push_back(
          fmt::format("{} has no clone of {}, so {} of the bugs are left out; --repositories names "
                      "another folder",
                      options_.repositories, repository, count));
    }
    return std::move(entries_);
  }

 private:
  ManifestEntry NewEntry(const std::string& name, const std::string& folder) {
    constexpr size_t kLongestName = 200;
    if (name.starts_with('.') || name.size() > kLongestName || name != Printable(name) ||
        name.find_first_of("/\n") != kNowhere)
      throw InputError(Excerpt(name) + " cannot name a bug, since it is no file name");
    if (!names_.insert(name).second) throw InputError("an earlier bug is also named " + name);
    return {.name = name, .folder = folder, .config = options_.config};
  }

  // Returns its path, or nothing for an empty text.
  std::string Keep(const ManifestEntry& entry, const char* ending, const std::string& text) const {
    if (Trim(text).empty()) return {};
    const fs::path path = options_.files / (entry.name + ending);
    WriteFile(path, text);
    return path;
  }

  std::string CloneOf(const std::string& repository) const {
    for (const std::string& name : {ReplaceAll(repository, "/", "__"), repository,
                                    fs::path(repository).filename().string()}) {
      for (const char* ending : {"", ".git"}) {
        const fs::path folder = options_.repositories + "/" + name + ending;
        if (fs::exists(folder / ".git") || fs::exists(folder / "objects")) return folder;
      }
    }
    return {};
  }

  // Their lists of tests are left out: those use each harness's own names, and the fix tells the
  // same.
  void AddInstance(const RawAnswer& answer) {
    if (answer.form != RawAnswer::Form::kRecord)
      throw InputError("it is neither JSON nor JSON Lines");
    const JsonRecord& record = answer.record;
    const bool is_multi = record.fields.contains("org");
    const std::string repository =
        (is_multi ? Required(record, "org") + "/" : "") + Required(record, "repo");
    const std::string commit = Required(record, is_multi ? "base.sha" : "base_commit");
    const std::string name = NameOfRecord(record), clone = CloneOf(repository);
    if (name.empty()) throw InputError("\"instance_id\" is missing");
    if (clone.empty()) {
      ++uncloned_[repository];
      return;
    }
    ManifestEntry entry = NewEntry(name, clone);
    entry.commit = commit;
    entry.test_patch = Keep(entry, ".tests.diff", Text(record, "test_patch"));
    entry.reference = Keep(entry, ".fix.diff", Text(record, is_multi ? "fix_patch" : "patch"));
    entries_.push_back(std::move(entry));
  }

  // Returns whether it is a bug's.
  bool AddFolder(const fs::path& folder) {
    try {
      if (!fs::is_directory(folder)) return false;
      if (fs::exists(folder / kDefects4JConfig)) {
        AddDefects4J(folder);
      } else if (IsCodeflawsBug(fs::canonical(folder))) {
        AddCodeflaws(folder);
      } else {
        return false;
      }
    } catch (const std::runtime_error& error) {
      errors_.push_back(fmt::format("{}: {}", folder.string(), error.what()));
    }
    return true;
  }

  // A checkout's history has a tag for the fixed version too.
  void AddDefects4J(const fs::path& folder) {
    const std::string config = ReadFile(folder / kDefects4JConfig);
    const std::string project = Property(config, "pid"), version = Property(config, "vid");
    if (!version.ends_with('b'))
      throw InputError(fmt::format("it is version {}; check out the one that ends in b", version));
    const std::string number = version.substr(0, version.size() - 1);
    ManifestEntry entry = NewEntry(project + "-" + number, folder);
    const std::string tag = fmt::format("D4J_{}_{}_", project, number);
    try {
      entry.reference = Keep(
          entry, ".fix.diff",
          RunGit({"-C", folder, "diff-tree", "-p", tag + "BUGGY_VERSION", tag + "FIXED_VERSION",
                  "--", ".", ":!.defects4j.config", ":!defects4j.build.properties"}));
    } catch (const InputError&) {
      options_.warn(
          fmt::format("{} has no tag {}FIXED_VERSION, and so no known fix", folder.string(), tag));
    }
    entries_.push_back(std::move(entry));
  }

  // As its test-genprog.sh, which leaves the held-out tests out.
  void AddCodeflaws(const fs::path& folder) {
    ManifestEntry entry = NewEntry(fs::canonical(folder).filename(), folder);
    const std::vector<std::string_view> parts = Split(entry.name, '-');
    const auto program = [&](size_t n) {
      return fmt::format("{}-{}-{}", parts[0], parts[1], parts[n]);
    };
    entry.replaces = program(3) + ".c";
    const std::string wrong = ReadFile(folder / entry.replaces),
                      right = ReadFile(folder / (program(4) + ".c"));
    if (const auto edit = MinimalEdit(entry.replaces, wrong, 0, wrong.size(), right))
      entry.reference = Keep(entry, ".fix.diff", UnifiedDiff(*edit, wrong, 3));
    entry.protect = {"input*", "output*"};
    if (entry.config.empty()) {
      entry.config = Keep(entry, ".toml",
                          fmt::format(R"([build]
command = "make"

[[test]]
{}stdin = "input*"
stdout = "output*"
ignore_leading_space = true
ignore_trailing_space = true
)",
                                      TomlLine("command", ShellQuote("./" + program(3)))));
    }
    entries_.push_back(std::move(entry));
  }

  const ImportOptions& options_;
  std::vector<std::string>& errors_;
  std::vector<ManifestEntry> entries_;
  std::set<std::string> names_;
  std::map<std::string, size_t> uncloned_;
};

}  // namespace

std::vector<ManifestEntry> ImportBugs(const ImportOptions& options,
                                      std::vector<std::string>& errors) {
  Importer importer(options, errors);
  for (const std::string& source : options.sources) importer.AddSource(source);
  return std::move(importer).Finish();
}

}  // namespace patchsieve
