#include "sandbox/access_log.h"

#include <charconv>
#include <map>

#include "core/text.h"
#include "sandbox/launch/launch.h"

namespace patchsieve {

AccessLog ReadAccessLog(std::string_view fields) {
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
    if (field[0] == 'F') spelled = text;
    if (field[0] == 'M') log.reserves_addresses = true;
    if (!Contains("RLWSN", field.substr(0, 1))) continue;
    if (constexpr std::string_view kPrefix = PS_VARIABLE_PREFIX; text.starts_with(kPrefix)) {
      log.variables.emplace(text.substr(kPrefix.size()));
    } else {
      log.accesses.push_back({process, static_cast<AccessLog::Use>(field[0]), std::string(spelled),
                              std::string(text)});
    }
  }
  return log;
}

}  // namespace patchsieve
