#include "worker/native/objects/kept_object.h"

#include <unistd.h>

#include "worker/inputs.h"

namespace patchsieve {
namespace {

constexpr char kRootMark = '\1';

}  // namespace

std::string Portable(std::string_view path, const std::string& root) {
  if (!path.starts_with(root) || (path.size() > root.size() && path[root.size()] != '/'))
    return std::string(path);
  return kRootMark + std::string(path.substr(root.size()));
}

std::string Located(const std::string& portable, const std::string& root) {
  return portable.starts_with(kRootMark) ? root + portable.substr(1) : portable;
}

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
    case KeptObject::Check::kPresence:
      return access(path.c_str(), F_OK) == 0 ? kStateOfPresence : "";
    case KeptObject::Check::kVariable:
      return StateOfVariable(std::getenv(VariableOf(input).c_str()), root);
    default:
      return "";
  }
}

}  // namespace patchsieve
