// patchsieve-compile COMPILER ARGV0 ARGUMENT...: stands in for a compiler in an unpatched build.
// It lays out a kept object whose inputs are unchanged, or else runs the compiler.
//
// PATCHSIEVE_OBJECTS names the project's root.
#include <fcntl.h>
#include <fmt/format.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <csignal>
#include <fstream>
#include <span>

#include "core/archive.h"
#include "core/text.h"
#include "sandbox/launch/launch.h"
#include "worker/inputs.h"
#include "worker/native/objects/kept_object.h"

namespace patchsieve {
namespace {

int64_t NowNs() {
  return std::chrono::nanoseconds(std::chrono::system_clock::now().time_since_epoch()).count();
}

// The first processor's model and features. Where they are hidden, it equals no other.
std::string ProcessorKind() {
  std::ifstream file("/proc/cpuinfo");
  std::string kind;
  for (std::string line; std::getline(file, line) && !line.empty();) {
    if (!Contains(line, "MHz") && !line.starts_with("bogomips")) kind += line;
  }
  return kind.empty() ? std::to_string(NowNs()) : kind;
}

class StandIn {
 public:
  StandIn(const char* root, std::span<char*> argv)
      : root_(root),
        home_(fs::path(argv[0]).parent_path().parent_path()),
        compiler_(argv[1]),
        argv_(&argv[2]),
        arguments_(argv.begin() + 2, argv.end()) {
    Hasher key;
    key.Add(StampOf(argv[0])).Add(StampOf(compiler_)).Add(Portable(folder_.native(), root_));
    for (const std::string_view word : arguments_) {
      key.Add(word);
      // Such an object names the file that it will write, by its whole path.
      if (Contains(word, "profile") || Contains(word, "coverage")) key.Add(root_);
      if (word.ends_with("=native")) key.Add(ProcessorKind());
    }
    note_.key = key.Finish();
  }

  // Returns a status as waitpid gives it.
  int Run() {
    const char* others = std::getenv("LD_PRELOAD");
    const std::string preload = fmt::format("{}:{}", (home_ / "tools" / kLookupLibrary).string(),
                                            others == nullptr ? "" : others);
    setenv("LD_PRELOAD", preload.c_str(), 1);
    const int status = Reuse() ? 0 : Compile();
    WriteAll(Fd(dup(STDOUT_FILENO)), note_.output, "the output");
    WriteAll(Fd(dup(STDERR_FILENO)), note_.errors, "the errors");
    note_.has_failed = status != 0;
    // One write, so that the notes of a parallel build do not mix.
    const std::string packed = Pack(note_);
    WriteAll(OpenFile(home_ / kCompileNotes, O_WRONLY | O_CREAT | O_APPEND),
             fmt::format("{}\n{}", packed.size(), packed), kCompileNotes);
    return status;
  }

 private:
  bool Reuse() {
    constexpr size_t kMostTries = 16;
    std::vector<std::pair<fs::file_time_type, fs::path>> kept;
    std::error_code none;
    for (const auto& file : fs::directory_iterator(home_ / kObjectsFolder / note_.key, none))
      kept.emplace_back(file.last_write_time(none), file);
    std::ranges::sort(kept, std::greater());
    kept.resize(std::min(kept.size(), kMostTries));
    return std::ranges::any_of(kept, [&](const auto& each) { return LayOut(each.second); });
  }

  bool LayOut(const fs::path& file) try {
    std::string packed = ReadFile(file);
    // A crash of the machine may have spoiled it.
    if (DigestOf(std::string_view(packed)) != file.filename()) return false;
    const auto kept = Unpack<KeptObject>(std::move(packed));
    if (!IsCurrent(kept, root_, home_ / kObjectsFolder / kTextsFolder)) return false;
    for (const auto& [path, bytes] : kept.files) {
      fs::remove(Located(path, root_));
      WriteFile(Located(path, root_), bytes);
    }
    note_ = {
        .key = note_.key, .kept = file.filename(), .output = kept.output, .errors = kept.errors};
    return true;
  } catch (const std::exception&) {
    return false;
  }

  int Compile() {
    note_.start_ns = NowNs();
    const fs::path lookups = home_ / fmt::format("lookups-{}-{}", getpid(), note_.start_ns);
    WriteFile(lookups, "");
    setenv(PS_COMPILATION_VARIABLE, lookups.c_str(), 1);
    note_.marker = PS_COMPILATION_VARIABLE "=" + lookups.string();
    const Fd output(memfd_create("output", MFD_CLOEXEC)),
        errors(memfd_create("errors", MFD_CLOEXEC));
    posix_spawn_file_actions_t files;
    posix_spawn_file_actions_init(&files);
    posix_spawn_file_actions_adddup2(&files, output.get(), STDOUT_FILENO);
    posix_spawn_file_actions_adddup2(&files, errors.get(), STDERR_FILENO);
    pid_t child = 0;
    int status = 0;
    errno = posix_spawn(&child, compiler_, &files, nullptr, argv_, environ);
    if (errno != 0 || TEMP_FAILURE_RETRY(waitpid(child, &status, 0)) != child)
      ThrowErrno(compiler_);
    note_.end_ns = NowNs();
    for (const auto& [file, text] : {std::pair(&output, &note_.output), {&errors, &note_.errors}}) {
      lseek(file->get(), 0, SEEK_SET);
      *text = ReadAll(*file, compiler_);
    }
    note_.lookups = Lookups::Parse(ReadFile(lookups), root_);
    fs::remove(lookups);
    note_.object = PathAfter("-o");
    note_.dependency_file = PathAfter("-MF");
    if (fs::is_regular_file(note_.dependency_file))
      note_.dependencies = ReadFile(note_.dependency_file);
    return status;
  }

  std::string PathAfter(std::string_view flag) const {
    const auto found = std::ranges::find(arguments_, flag);
    return arguments_.end() - found > 1 ? fs::weakly_canonical(folder_ / found[1]) : "";
  }

  const std::string root_;
  const fs::path home_, folder_ = fs::current_path();
  const char* compiler_;
  char* const* argv_;
  const std::vector<std::string_view> arguments_;
  CompileNote note_;
};

}  // namespace
}  // namespace patchsieve

int main(int argc, char** argv) try {
  const char* root = std::getenv("PATCHSIEVE_OBJECTS");
  if (root == nullptr || argc < 3) throw std::runtime_error("only patchsieve starts this program");
  const int status = patchsieve::StandIn(root, {argv, static_cast<size_t>(argc)}).Run();
  if (WIFSIGNALED(status)) std::raise(WTERMSIG(status));
  return WIFEXITED(status) ? WEXITSTATUS(status) : 1;
} catch (const std::exception& error) {
  std::fprintf(stderr, "patchsieve-compile: %s\n", error.what());
  return 1;
}
