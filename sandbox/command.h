// A process to run in a slot, and how it ended.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace patchsieve {

// How often a running process is looked at. A look costs a millisecond, which a build tool's long
// limit can do without.
inline constexpr double kTickSeconds = 0.02, kToolTickSeconds = 0.2;

// See PsWatch in launch/launch.h.
enum class CallWatch : uint8_t { kNone, kLogOpens, kLogLookups, kOnlyRepeatable, kLogCompilations };

inline bool Logs(CallWatch calls) {
  return calls != CallWatch::kNone && calls != CallWatch::kOnlyRepeatable;
}

struct Command {
  std::vector<std::string> arguments;
  std::string folder = ".";              // From the project's root, or absolute.
  std::vector<std::string> environment;  // NAME=value, on top of the slot's.

  std::string input_file;  // From the project's root. Without one, `input` is the input.
  std::string input;
  bool merge_errors = false;      // Standard output joins standard error in Exit::errors.
  size_t kept_output = SIZE_MAX;  // Longer standard output keeps only its start and its end.
  size_t kept_errors = 64 << 20;

  double seconds = 0;  // The time limit, on a FairClock.
  double tick_seconds = kTickSeconds;
  double suspect_seconds = 0;  // If set, an endless loop is looked for from then on.
  uint64_t memory_bytes = 0, file_bytes = 0, processes = 0, stack_bytes = 0;  // 0 for no limit.
  // For each process, like `memory_bytes`. It leaves out mere addresses, and is checked at each
  // tick.
  uint64_t resident_bytes = 0;

  CallWatch calls = CallWatch::kNone;
  bool logs_variables = false;       // Into the log of `calls`.
  std::vector<std::string> preload;  // Helper libraries, to load before the user's own.
};

struct Exit {
  enum class End : uint8_t { kByItself, kTimeout, kAborted, kOutOfMemory };

  End end = End::kByItself;
  int status = 0;  // As a shell gives it: 128 plus the number of a fatal signal.
  bool forked = false;
  bool endless = false;  // The timeout was proved, not waited for.
  double seconds = 0;    // Without the time that a Watch called free.
  int64_t max_rss_kb = 0;
  std::string output, errors;
  std::string access_log;  // For ReadAccessLog.

  bool ok() const { return end == End::kByItself && status == 0; }
};

// What came of a request to a resident process.
struct ResidentAnswer {
  std::optional<std::string> reply;  // Without one, the process is gone.
  Exit::End end = Exit::End::kByItself;
  bool is_first = false;  // The process was started for it.
};

// Called at each tick while a process runs.
enum class Tick : uint8_t { kCount, kFree, kAbort };
using Watch = std::function<Tick()>;

}  // namespace patchsieve
