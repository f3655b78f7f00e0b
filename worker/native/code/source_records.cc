#include "worker/native/code/source_records.h"

#include <algorithm>
#include <utility>

#include "instrument/compile_command.h"

namespace patchsieve {

std::string ObjectOf(const fs::path& folder, const std::vector<std::string>& arguments) {
  const auto output = std::ranges::find(arguments, "-o");
  if (std::ranges::count(arguments, "-c") == 0) return {};
  if (arguments.end() - output > 1) return (folder / output[1]).lexically_normal();
  const auto source =
      std::ranges::find_if(arguments, [](auto& word) { return !LanguageOfSource(word).empty(); });
  if (source == arguments.end()) return {};
  return folder / fs::path(*source).filename().replace_extension(".o");
}

void CompleteRecords(const AccessLog& log, const fs::path& root, SourceRecords& records) {
  // An object that two sources have given is neither's.
  std::map<std::string, int> writers;
  for (const auto& [key, record] : records) {
    for (const std::string& object : record.objects) ++writers[object];
  }
  for (auto& [key, record] : records) {
    for (const fs::path object : std::exchange(record.objects, {})) {
      const bool is_kept = writers[object] == 1 && IsWithin(object, root);
      record.objects.insert(is_kept ? object.lexically_relative(root) : "");
    }
  }
  std::vector<std::vector<SourceRecord*>> records_of(log.processes.size());
  for (size_t n = 0; n < log.processes.size(); ++n) {
    const AccessLog::Process& process = log.processes[n];
    const std::string program = fs::path(process.executable).filename();
    if (!program.starts_with("cc1") && !program.starts_with("clang")) continue;
    for (const std::string& word : process.arguments) {
      const auto record = records.find(SourceKey(process.folder, word));
      if (record != records.end()) records_of[n].push_back(&record->second);
    }
  }
  const std::string inside = root.string() + "/";
  for (const auto& [process, use, spelled, path] : log.accesses) {
    if (use != AccessLog::Use::kRead || !path.starts_with(inside)) continue;
    for (SourceRecord* record : records_of[process])
      record->reads.insert(path.substr(inside.size()));
  }
}

}  // namespace patchsieve
