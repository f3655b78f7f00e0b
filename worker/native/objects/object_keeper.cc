#include "worker/native/objects/object_keeper.h"

#include <fcntl.h>
#include <sys/file.h>

#include <algorithm>
#include <charconv>
#include <utility>

#include "core/archive.h"
#include "sandbox/launch/launch.h"
#include "worker/native/objects/object_recorder.h"

namespace patchsieve {
namespace {

bool IsName(std::string_view text) {
  return !text.empty() && text.find_first_not_of("0123456789abcdef") == std::string_view::npos;
}

// The build may have written anything there.
std::vector<CompileNote> ParseNotes(std::string_view text) {
  std::vector<CompileNote> notes;
  for (size_t end = 0; (end = text.find('\n')) != std::string_view::npos;) {
    size_t size = 0;
    std::from_chars(text.begin(), text.begin() + end, size);
    auto note = Unpack<CompileNote>(std::string(text.substr(end + 1, size)));
    text.remove_prefix(end + 1 + std::min(size, text.size() - end - 1));
    if (IsName(note.key) && (note.kept.empty() || IsName(note.kept)))
      notes.push_back(std::move(note));
  }
  return notes;
}

// Each use of a file outside the project, and each that is missing, is needed only once.
class LogWriter {
 public:
  explicit LogWriter(std::string root) : root_(std::move(root)) {}

  void Add(const KeptObject& kept) {
    AccessLog log;
    for (const auto& [executable, folder, arguments] : kept.processes)
      log.processes.push_back(
          {0, 0, Located(executable, root_), Located(folder, root_), arguments});
    for (const KeptObject::Input& input : kept.inputs) {
      const std::string path = Located(input.path, root_);
      if (input.is_logged &&
          (path != input.path || outside_.emplace(input.use, input.spelled).second))
        log.accesses.push_back({input.process, input.use, Located(input.spelled, root_), path});
    }
    text_ += WriteAccessLog(log);
    Add(kept.lookups);
  }

  void Add(const Lookups& lookups) {
    AccessLog log{.processes = {{}}};
    lookups.AddTo(log, root_, missing_);
    text_ += WriteAccessLog(log);
  }

  const std::string& text() const { return text_; }

 private:
  const std::string root_;
  std::set<std::pair<AccessLog::Use, std::string>> outside_;
  std::unordered_set<std::string> missing_;
  std::string text_;
};

void Keep(const fs::path& folder, std::string_view bytes) {
  try {
    ReplaceFile(folder / DigestOf(bytes), bytes);
  } catch (const std::system_error&) {  // NOLINT(bugprone-empty-catch): another build keeps it too.
  }
}

}  // namespace

ObjectKeeper::ObjectKeeper(const Slot& slot, fs::path folder, Command& settings)
    : slot_(slot), folder_(std::move(folder)), lock_(OpenFile(folder_, O_RDONLY)) {
  flock(lock_.get(), LOCK_SH);
  settings.calls = CallWatch::kLogCompilations;
  settings.environment.push_back("PATCHSIEVE_OBJECTS=" + slot.sandbox().root().string());
  settings.environment.push_back("PATCHSIEVE_COMPILE=" +
                                 slot.sandbox().Tool(PS_COMPILER_STAND_IN).string());
}

bool ObjectKeeper::Finish(std::string& access_log) const {
  const std::optional<std::string> notes = slot_.Read(slot_.sandbox().home() / kCompileNotes);
  if (!notes || access_log.empty()) return false;
  ObjectRecorder recorder(slot_, access_log,
                          [&](std::string_view text) { Keep(folder_ / kTextsFolder, text); });
  LogWriter unlogged(slot_.sandbox().root());
  for (const CompileNote& note : ParseNotes(*notes)) {
    if (note.kept.empty()) {
      unlogged.Add(note.lookups);
      if (const auto kept = recorder.Record(note)) Keep(folder_ / note.key, Pack(*kept));
    } else {
      const fs::path file = folder_ / note.key / note.kept;
      fs::last_write_time(file, fs::file_time_type::clock::now());
      unlogged.Add(Unpack<KeptObject>(ReadFile(file)));
    }
  }
  access_log += unlogged.text();
  return true;
}

}  // namespace patchsieve
