#include "sandbox/launch/launch.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/utsname.h>
#include <unistd.h>

enum { kMaxStrings = 1 << 14 };

union Rights {
  struct cmsghdr header;
  char bytes[CMSG_SPACE(sizeof(int) * kPsMaxFds)];
};

int ps_send(int socket, const void* bytes, size_t size, const int* fds, int fd_count) {
  struct iovec data = {(void*)bytes, size};
  struct msghdr message = {.msg_iov = &data, .msg_iovlen = 1};
  union Rights rights = {0};
  if (fd_count > 0) {
    rights.header.cmsg_level = SOL_SOCKET;
    rights.header.cmsg_type = SCM_RIGHTS;
    rights.header.cmsg_len = CMSG_LEN(sizeof(int) * fd_count);
    memcpy(rights.bytes + CMSG_LEN(0), fds, sizeof(int) * fd_count);
    message.msg_control = &rights;
    message.msg_controllen = CMSG_SPACE(sizeof(int) * fd_count);
  }
  return TEMP_FAILURE_RETRY(sendmsg(socket, &message, MSG_NOSIGNAL)) < 0 ? -1 : 0;
}

ssize_t ps_receive(int socket, void* bytes, size_t size, int fds[kPsMaxFds]) {
  struct iovec data = {bytes, size};
  union Rights rights = {0};
  struct msghdr message = {
      .msg_iov = &data, .msg_iovlen = 1, .msg_control = &rights, .msg_controllen = sizeof rights};
  const ssize_t received = TEMP_FAILURE_RETRY(recvmsg(socket, &message, MSG_CMSG_CLOEXEC));
  for (int n = 0; n < kPsMaxFds; ++n) fds[n] = -1;
  if (received > 0 && message.msg_controllen > 0 && rights.header.cmsg_type == SCM_RIGHTS) {
    memcpy(fds, rights.bytes + CMSG_LEN(0), rights.header.cmsg_len - CMSG_LEN(0));
  }
  return received;
}

static char* list_strings(char* text, uint32_t count, char** list) {
  for (uint32_t n = 0; n < count; ++n) {
    list[n] = text;
    text += strlen(text) + 1;
  }
  list[count] = NULL;
  return text;
}

// Static buffers leave a fork server's heap as the program's initializers made it.
int ps_await_launch(int socket, struct PsLaunch* launch) {
  static char buffer[kPsMaxRequest];
  static char* strings[kMaxStrings];
  if (ps_receive(socket, buffer, sizeof buffer, launch->fds) <= 0) return 0;
  memcpy(&launch->request, buffer, sizeof launch->request);
  const uint32_t argument_count = launch->request.argument_count;
  if (argument_count + launch->request.environment_count + 2 > kMaxStrings) return 0;
  char* text = buffer + sizeof launch->request;
  launch->folder = text;
  launch->arguments = strings;
  launch->environment = strings + argument_count + 1;
  text = list_strings(text + strlen(text) + 1, argument_count, launch->arguments);
  list_strings(text, launch->request.environment_count, launch->environment);
  return 1;
}

int ps_linux_is_at_least(long major, long minor) {
  struct utsname system;
  // Called directly, since a test may define its own uname.
  if (syscall(SYS_uname, &system) != 0) return 0;
  char* rest = NULL;
  const long own_major = strtol(system.release, &rest, 10);
  return own_major > major || (own_major == major && strtol(rest + 1, NULL, 10) >= minor);
}

static void set_limit(int resource, uint64_t value) {
  struct rlimit limit;
  if (value == 0 || getrlimit(resource, &limit) != 0) return;
  if (value < limit.rlim_max) limit.rlim_max = value;
  limit.rlim_cur = limit.rlim_max;
  setrlimit(resource, &limit);
}

void ps_become_launched(const struct PsLaunch* launch) {
  setsid();
  // Received descriptors ascend, and 0 to 2 are taken, so none is overwritten before its turn.
  for (int n = 0; n < kPsMaxFds && launch->fds[n] >= 0; ++n) {
    dup2(launch->fds[n], n);
    close(launch->fds[n]);
  }
  set_limit(RLIMIT_AS, launch->request.memory_bytes);
  set_limit(RLIMIT_FSIZE, launch->request.file_bytes);
  set_limit(RLIMIT_NPROC, launch->request.processes);
  set_limit(RLIMIT_STACK, launch->request.stack_bytes);
}

void ps_close_launch(const struct PsLaunch* launch) {
  for (int n = 0; n < kPsMaxFds && launch->fds[n] >= 0; ++n) close(launch->fds[n]);
}
