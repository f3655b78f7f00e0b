#include "project/git.h"

#include <fcntl.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "core/error.h"
#include "core/files.h"
#include "core/text.h"

namespace patchsieve {
namespace {

std::vector<char*> Pointers(std::vector<std::string>& words) {
  std::vector<char*> pointers;
  pointers.reserve(words.size() + 1);
  for (std::string& word : words) pointers.push_back(word.data());
  pointers.push_back(nullptr);
  return pointers;
}

std::string TextOf(const Fd& file) {
  lseek(file.get(), 0, SEEK_SET);
  return ReadAll(file, "git's output");
}

}  // namespace

std::string RunGit(const std::vector<std::string>& arguments,
                   const std::vector<std::string>& variables) {
  std::vector<std::string> words = {"git"}, environment = variables;
  for (const char* setting :
       {"core.hooksPath=/dev/null", "core.fsmonitor=false", "core.sparseCheckout=false",
        "core.splitIndex=false", "submodule.recurse=false"})
    words.insert(words.end(), {"-c", setting});
  words.insert(words.end(), arguments.begin(), arguments.end());
  for (char** entry = environ; *entry != nullptr; ++entry) {
    if (!MatchesAny({"GIT_DIR=*", "GIT_WORK_TREE=*", "GIT_INDEX_FILE=*", "GIT_CEILING_*"}, *entry))
      environment.emplace_back(*entry);
  }
  const Fd output(memfd_create("git", MFD_CLOEXEC)), errors(memfd_create("git", MFD_CLOEXEC));
  if (!output || !errors) ThrowErrno("memfd_create");
  posix_spawn_file_actions_t files;
  posix_spawn_file_actions_init(&files);
  posix_spawn_file_actions_addopen(&files, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  posix_spawn_file_actions_adddup2(&files, output.get(), STDOUT_FILENO);
  posix_spawn_file_actions_adddup2(&files, errors.get(), STDERR_FILENO);
  pid_t pid = 0;
  const int error = posix_spawnp(&pid, "git", &files, nullptr, Pointers(words).data(),
                                 Pointers(environment).data());
  posix_spawn_file_actions_destroy(&files);
  if (error != 0)
    throw InputError("git cannot be started: " + std::generic_category().message(error));
  int status = 0;
  if (TEMP_FAILURE_RETRY(waitpid(pid, &status, 0)) < 0) ThrowErrno("waitpid");
  if (status != 0) throw InputError("git: " + Abridge(Trim(TextOf(errors)), 600));
  return TextOf(output);
}

}  // namespace patchsieve
