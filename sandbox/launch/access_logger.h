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
#pragma once

#include <linux/seccomp.h>
#include <sys/types.h>

#include <cstdint>
#include <map>
#include <set>
#include <string>

#include "sandbox/launch/cell_spec.h"

namespace patchsieve::cell {

// For the calling thread and all that it starts. Returns a descriptor that is readable while one of
// them waits for AccessLogger::Answer, or -1 where the kernel does not offer this.
int LoadLoggingFilter(bool lookups);

// Serves one command.
class AccessLogger {
 public:
  AccessLogger(const Spec& spec, int listener, int log, bool lookups);
  AccessLogger(const AccessLogger&) = delete;
  AccessLogger& operator=(const AccessLogger&) = delete;
  ~AccessLogger();

  int listener() const { return listener_; }
  void Answer();

 private:
  void Note(const seccomp_notif& call);
  void NotePath(const seccomp_notif& call, char kind, int folder, uint64_t address);
  void NameProcess(pid_t pid, const std::string& executable);
  void Add(char kind, const std::string& text);

  const Spec& spec_;
  const std::string ccache_;
  int listener_, log_;
  bool lookups_;
  std::string fields_;
  std::map<pid_t, std::string> executables_;  // Of the processes that have been described.
  std::set<std::string> noted_;               // Uses of files outside the project.
};

// In the child. See kPsOnlyRepeatable. False where the kernel does not offer it.
bool AllowOnlyRepeatableCalls();

}  // namespace patchsieve::cell
