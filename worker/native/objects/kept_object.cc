#include "worker/native/objects/kept_object.h"

#include <unistd.h>

#include "worker/inputs.h"

namespace patchsieve {

std::string VariableOf(const KeptObject::Input& input) {
  return input.spelled.substr(AccessLog::kVariablePrefix.size());
}

std::string StateOfVariable(const char* value, const std::string& root) {
  return value == nullptr ? "" : "=" + Portable(value, root);
}

std::string StateOf(const KeptObject::Input& input, const std::string& root) {
  const std::string path = Located(input.spelled, root);
  switch (input.check) {
    case KeptObject::Check::kContent:
      if (fs::is_regular_file(path)) return DigestOfFile(path);
      return fs::is_directory(path) ? kStateOfFolder : "";
    case KeptObject::Check::kStamp:
      return StampOf(path);
    case KeptObject::Check::kAbsence:
      return access(path.c_str(), F_OK) == 0 ? "present" : "";
    case KeptObject::Check::kVariable:
      return StateOfVariable(std::getenv(VariableOf(input).c_str()), root);
    default:
      return "";
  }
}

}  // namespace patchsieve
