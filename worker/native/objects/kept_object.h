// What a compilation of an unpatched build has made, with all that it used on the way. The worker
// writes these, and patchsieve-compile reads them, at objects/KEY/NAME. The project's files that
// they have read are at objects/texts/DIGEST.
//
// ccache would do as much, but only by preprocessing each source once more, which adds a third to a
// C project's first build. Its quicker modes overlook a new header that hides another.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <tuple>
#include <vector>

#include "core/digest.h"
#include "core/files.h"
#include "worker/native/objects/lookups.h"

namespace patchsieve {

// Its paths are portable, so that another checkout can use it.
struct KeptObject {
  enum class Check : uint8_t { kContent, kStamp, kAbsence, kVariable, kNone };

  struct Input {
    Check check = Check::kNone;
    std::string state;       // A digest, a stamp, or one of those below.
    bool is_logged = false;  // The rest is then as the access log had it.
    uint32_t process = 0;
    AccessLog::Use use = AccessLog::Use::kRead;
    std::string spelled, path;

    template <class A>
    void serialize(A& a) {
      a(check, state, is_logged, process, use, spelled, path);
    }
  };

  // Each with its executable, folder and arguments.
  std::vector<std::tuple<std::string, std::string, std::vector<std::string>>> processes;
  std::vector<Input> inputs;  // In the order of Check, since contents differ most often.
  Lookups lookups;
  std::map<std::string, std::string> files;
  std::string output, errors;

  template <class A>
  void serialize(A& a) {
    a(processes, inputs, lookups, files, output, errors);
  }
};

// What patchsieve-compile tells the worker about a call.
struct CompileNote {
  Digest key;
  Digest kept;  // The object that it has used. Without one it has compiled, and the rest is set.
  std::string marker;  // An entry in the environment of each of the compilation's processes.
  bool has_failed = false;
  int64_t start_ns = 0, end_ns = 0;
  std::string object;
  std::string dependency_file, dependencies;  // Builds move that file, or delete it.
  Lookups lookups;
  std::string output, errors;

  template <class A>
  void serialize(A& a) {
    a(key, kept, marker, has_failed, start_ns, end_ns, object, dependency_file, dependencies,
      lookups, output, errors);
  }
};

inline constexpr const char* kTextsFolder = "texts";
// In the sandbox's home. The second gets a line with its size before each packed note.
inline constexpr const char* kObjectsFolder = "objects";
inline constexpr const char* kCompileNotes = "compile-notes";

inline constexpr const char* kLookupLibrary = "libpatchsieve-lookup-log.so";

// The name of the variable that an input of the kind kVariable is about.
std::string VariableOf(const KeptObject::Input& input);

// The values of Input::state. A file that is missing has none, and nor has a variable.
std::string StateOfVariable(const char* value, const std::string& root);
inline constexpr const char* kStateOfFolder = "folder";

// Whether the compilation would now make the same files, in this process's view.
bool IsCurrent(const KeptObject& kept, const std::string& root, const fs::path& texts);

}  // namespace patchsieve
