// Reads from a finished build's access log what each of its compilations used and made.
#pragma once

#include <optional>
#include <unordered_map>

#include "sandbox/slot.h"
#include "worker/native/objects/kept_object.h"

namespace patchsieve {

class ObjectRecorder {
 public:
  // The log is one of CallWatch::kLogCompilations, and must outlive this object. `on_text` gets
  // each file of the project that a compilation has read.
  ObjectRecorder(const Slot& slot, std::string_view access_log,
                 std::function<void(std::string_view)> on_text);

  // Nothing where a repetition might give something else, or where the build has since changed what
  // the compilation read or made.
  std::optional<KeptObject> Record(const CompileNote& note);

 private:
  struct File {
    std::string state;
    int64_t changed_ns = 0;
  };

  bool AddFile(const CompileNote& note, const std::string& path, KeptObject& kept) const;
  bool Describe(const CompileNote& note, size_t use, KeptObject::Input& input);
  bool IsReplacedAfter(size_t use) const;
  const File& Examine(std::string_view path);

  const Slot& slot_;
  const std::string root_;
  const std::function<void(std::string_view)> on_text_;
  AccessLog::EveryUse every_;
  const AccessLog log_;
  std::map<std::string_view, std::vector<size_t>> processes_;  // By their marker.
  std::unordered_map<std::string_view, size_t> last_writes_;   // Indexes of uses, by path.
  std::unordered_map<std::string_view, File> files_;
};

}  // namespace patchsieve
