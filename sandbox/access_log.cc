#include "sandbox/access_log.h"

#include <charconv>
#include <map>

#include "core/text.h"
#include "sandbox/launch/launch.h"

namespace patchsieve {

namespace {

void NoteUse(std::string_view field, std::string_view spelled, size_t process,
             AccessLog::EveryUse& every) {
  every.of_process.resize(std::max(every.of_process.size(), process + 1));
  auto index = static_cast<uint32_t>(every.uses.size());
  if (field[0] == 'I') {
    std::from_chars(field.begin() + 1, field.end(), index);
  } else if (Contains("RLWSN", field.substr(0, 1))) {
    every.uses.push_back({static_cast<AccessLog::Use>(field[0]), spelled, field.substr(1)});
  }
  if (index < every.uses.size()) every.of_process[process].push_back(index);
}

}  // namespace

const std::string_view AccessLog::kVariablePrefix = PS_VARIABLE_PREFIX;

AccessLog ReadAccessLog(std::string_view fields, AccessLog::EveryUse* every) {
  AccessLog log{.available = fields.starts_with('B')};
  std::map<pid_t, size_t> latest;
  size_t process = 0;
  std::string_view spelled;
  for (const std::string_view field : Split(fields, '\0')) {
    const std::string_view text = field.substr(1);
    if (field[0] == 'P') {
      pid_t pid = 0;
      const char* rest = std::from_chars(text.begin(), text.end(), pid).ptr;
      if (rest != text.end()) {
        latest[pid] = log.processes.size();
        std::from_chars(rest + 1, text.end(), log.processes.emplace_back(pid).parent);
      }
      process = latest[pid];
    }
    if (log.processes.empty()) continue;
    if (field[0] == 'X') log.processes[process].executable = text;
    if (field[0] == 'D') log.processes[process].folder = text;
    if (field[0] == 'A') log.processes[process].arguments.emplace_back(text);
    if (field[0] == 'E') log.processes[process].environment.emplace_back(text);
    if (field[0] == 'V') log.processes[process].is_valgrind = true;
    if (field[0] == 'F') spelled = text;
    if (field[0] == 'M') log.reserves_addresses = true;
    if (every != nullptr) NoteUse(field, spelled, process, *every);
    if (!Contains("RLWSN", field.substr(0, 1))) continue;
    if (text.starts_with(AccessLog::kVariablePrefix)) {
      log.variables.emplace(text.substr(AccessLog::kVariablePrefix.size()));
    } else {
      log.accesses.push_back({process, static_cast<AccessLog::Use>(field[0]), std::string(spelled),
                              std::string(text)});
    }
  }
  return log;
}

std::string WriteAccessLog(const AccessLog& log) {
  std::string fields;
  const auto add = [&](char kind, const std::string& text) { fields += kind + text + '\0'; };
  for (size_t n = 0; n < log.processes.size(); ++n) {
    add('P', "0 0");
    add('X', log.processes[n].executable);
    add('D', log.processes[n].folder);
    for (const std::string& word : log.processes[n].arguments) add('A', word);
    for (const AccessLog::Access& access : log.accesses) {
      if (access.process != n) continue;
      add('F', access.spelled);
      add(static_cast<char>(access.use), access.path);
    }
  }
  return fields;
}

}  // namespace patchsieve
