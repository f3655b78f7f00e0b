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
    std::from_chars(text.data(), text.data() + end, size);
    auto note = Unpack<CompileNote>(std::string(text.substr(end + 1, size)));
    text.remove_prefix(end + 1 + std::min(size, text.size() - end - 1));
    if (IsName(note.key) && (note.kept.empty() || IsName(note.kept)))
      notes.push_back(std::move(note));
  }
  return notes;
}

// `outside` has the uses of files outside the project that the log already has.
AccessLog UsesOf(const KeptObject& kept, const std::string& root, std::set<std::string>& outside) {
  AccessLog log;
  for (const auto& [executable, folder, arguments] : kept.processes)
    log.processes.push_back({0, 0, Located(executable, root), Located(folder, root), arguments});
  for (const KeptObject::Input& input : kept.inputs) {
    const std::string path = Located(input.path, root);
    if (input.is_lookup || (path == input.path &&
                            !outside.insert(static_cast<char>(input.use) + input.spelled).second))
      continue;
    log.accesses.push_back({input.process, input.use, Located(input.spelled, root), path});
  }
  return log;
}

void Keep(const fs::path& folder, std::string_view packed) {
  try {
    ReplaceFile(folder / DigestOf(packed), packed);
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
  ObjectRecorder recorder(slot_, access_log);
  std::string reused;
  std::set<std::string> outside;
  for (const CompileNote& note : ParseNotes(*notes)) {
    if (!note.kept.empty()) {
      const fs::path file = folder_ / note.key / note.kept;
      fs::last_write_time(file, fs::file_time_type::clock::now());
      reused += WriteAccessLog(
          UsesOf(Unpack<KeptObject>(ReadFile(file)), slot_.sandbox().root(), outside));
    } else if (const std::optional<KeptObject> kept = recorder.Record(note)) {
      Keep(folder_ / note.key, Pack(*kept));
    }
  }
  access_log += reused;
  return true;
}

}  // namespace patchsieve
