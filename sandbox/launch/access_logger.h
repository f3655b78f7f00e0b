// Notes which files a command's processes use, through seccomp, so that static programs and calls
// from within libc are seen too.
//
// The log is a list of fields that end in NUL. A field's first character is its kind:
//   B        the log has begun; without it, the kernel does not offer this
//   P        "PID PARENT": the process that the next fields are about
//   X D A E  after its first P: its executable, folder, arguments and environment
//   F        a path as it was spelled, made absolute. One of these follows, with links resolved:
//   R L W    it was opened to read, loaded as code, or written
//   S N      it was looked at, or does not exist
//   M        the process reserved 4 GiB of addresses or more
//   V        the process is Valgrind, which runs another program's code. What it opens for itself
//            counts as loaded.
// Outside the project, a use is logged only once. With kPsLogCompilations, a compilation's
// processes also have this, and only they have an environment:
//   I        the number of an earlier use, counted from 0, which this process has made too
#pragma once

#include <linux/seccomp.h>
#include <sys/types.h>

#include <cstdint>
#include <map>
#include <string>
#include <unordered_map>

#include "sandbox/launch/cell_spec.h"
#include "sandbox/launch/launch.h"

namespace patchsieve::cell {

// For the calling thread and all that it starts. Returns the listener, or -1 where the kernel does
// not offer this.
int LoadLoggingFilter(bool lookups);

// Serves one command.
class AccessLogger {
 public:
  AccessLogger(const Spec& spec, int log, PsWatch watch);
  AccessLogger(const AccessLogger&) = delete;
  AccessLogger& operator=(const AccessLogger&) = delete;
  ~AccessLogger();

  // While the caller waits for its answer.
  void Note(const seccomp_notif& call);

 private:
  struct Process {
    std::string executable;
    bool compiles = false, is_valgrind = false;
  };

  void NotePath(const seccomp_notif& call, char kind, const std::string& path);
  const Process& NameProcess(pid_t pid, const std::string& executable);
  void Add(char kind, const std::string& text);
  void Flush();

  const std::string root_, tools_;  // Each ends in a slash.
  const std::string stand_in_;
  int log_;
  PsWatch watch_;
  std::string fields_;
  pid_t named_ = 0;
  size_t uses_ = 0;
  std::map<pid_t, Process> processes_;         // Those that have been described.
  std::map<std::string, uint64_t> own_calls_;  // Where each of Valgrind's tools calls for itself.
  std::unordered_map<std::string, size_t> outside_;  // The numbers of uses outside the project.
};

// In the child. See kPsOnlyRepeatable. False where the kernel does not offer it.
bool AllowOnlyRepeatableCalls();

}  // namespace patchsieve::cell
