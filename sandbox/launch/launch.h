// How a worker asks a cell or a fork server to start a process, over a SOCK_SEQPACKET socket.
#pragma once

#include <stddef.h>
#include <stdint.h>
#include <sys/resource.h>
#include <sys/types.h>

#ifdef __cplusplus
extern "C" {
#endif

enum { kPsLaunchVersion = 1, kPsMaxFds = 4, kPsMaxRequest = 200 * 1024 };

// A cell's socket to the worker, and a fork server's until it has moved it out of the way.
enum { kPsSocketFd = 3 };

// What a cell does about a process's system calls.
enum PsWatch {
  kPsUnwatched,
  // These write records to descriptor 3, which the process does not get; see access_logger.h.
  kPsLogOpens,
  kPsLogLookups,  // Opens, and each look at a path.
  // It is killed at any call whose effect or answer would differ for a fork server's copies.
  kPsOnlyRepeatable,
  kPsLogCompilations,  // As kPsLogOpens, and all that each process of a compilation uses.
};

// A process is part of a compilation if it has this variable. The helper that sets it is left out
// of the log, so that a build rests on the same files with it and without.
#define PS_COMPILATION_VARIABLE "PATCHSIEVE_COMPILATION"
#define PS_COMPILER_STAND_IN "patchsieve-compile"
// An openat with this as a fifth argument is not even stopped.
#define PS_UNLOGGED 0x70732d756e6c6f67

// variable_log.c opens this, with a variable's name after it.
#define PS_VARIABLE_PREFIX "/proc/patchsieve-variable/"

// The exit status of a program whose initializers have passed start_check.c.
enum { kPsStartIsRepeatable = 99 };

// Followed by strings that each end in NUL: the folder, the arguments, the environment. The
// descriptors that come with it become the process's 0, 1, 2 and 3.
struct PsRequest {
  uint32_t argument_count;
  uint32_t environment_count;
  // Limits; 0 leaves one as it is.
  uint64_t memory_bytes;
  uint64_t file_bytes;
  uint64_t processes;
  uint64_t stack_bytes;
  uint32_t watch;  // A PsWatch.
};

// Sent when the process has ended, and once at the start to say that the sender is ready.
struct PsReply {
  uint32_t version;
  int32_t wait_status;
  int64_t max_rss_kb;
  uint32_t last;        // The sender will take no more requests.
  int32_t start_error;  // The errno of a fork that failed.
};

// Returns 0, or -1 with errno set.
int ps_send(int socket, const void* bytes, size_t size, const int* fds, int fd_count);

// Returns the size, 0 once the peer is gone, or -1. Unused entries of `fds` become -1.
ssize_t ps_receive(int socket, void* bytes, size_t size, int fds[kPsMaxFds]);

struct PsLaunch {
  struct PsRequest request;
  const char* folder;
  char** arguments;
  char** environment;
  int fds[kPsMaxFds];
};

// Waits for a request, whose strings last until the next call. Returns 0 once there is none.
int ps_await_launch(int socket, struct PsLaunch* launch);

int ps_linux_is_at_least(long major, long minor);

// In the child: takes a session, the descriptors and the limits.
void ps_become_launched(const struct PsLaunch* launch);

// In the parent.
void ps_close_launch(const struct PsLaunch* launch);

#ifdef __cplusplus
}
#endif
