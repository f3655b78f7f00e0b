// What a command's processes have used, read from the log that launch/access_logger.h describes.
#pragma once

#include <sys/types.h>

#include <cstdint>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

namespace patchsieve {

struct AccessLog {
  // A process that starts another program appears again.
  struct Process {
    pid_t pid = 0, parent = 0;
    std::string executable, folder;
    std::vector<std::string> arguments, environment;
    bool is_valgrind = false;
  };

  enum class Use : char {
    kRead = 'R',
    kLoaded = 'L',
    kWritten = 'W',
    kLookedAt = 'S',
    kMissing = 'N'
  };

  struct Access {
    size_t process = 0;
    Use use = Use::kRead;
    std::string spelled, path;  // Both absolute; `path` has no links.
  };

  // What only a log of CallWatch::kLogCompilations tells. It points into the log's text.
  struct EveryUse {
    struct Entry {
      Use use;
      std::string_view spelled, path;
    };

    std::vector<Entry> uses;                        // In order, with those of variables.
    std::vector<std::vector<uint32_t>> of_process;  // Indexes of uses. Whole for a compilation's.
  };

  // The use of a variable is that of this path, with its name after it.
  static const std::string_view kVariablePrefix;

  bool available = false;  // Otherwise the kernel does not offer it, and the rest is empty.
  std::vector<Process> processes;
  std::vector<Access> accesses;  // In order. Outside the project, only the first of a kind.
  std::set<std::string> variables;
  bool reserves_addresses = false;  // 4 GiB or more at once, as a sanitizer or a JVM does.
};

AccessLog ReadAccessLog(std::string_view fields, AccessLog::EveryUse* every = nullptr);

// Text to add to another log. It has the accesses, and their processes but for the environment.
std::string WriteAccessLog(const AccessLog& log);

}  // namespace patchsieve
