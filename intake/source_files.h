// The project's files, as patches name them.
#pragma once

#include <map>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "core/files.h"
#include "intake/function_finder.h"

namespace patchsieve {

// Reads each file once, and never outside the project.
class SourceFiles {
 public:
  SourceFiles(const fs::path& project, std::vector<std::string> protected_globs,
              std::set<std::string> protected_files);

  // The path from the root, normalized and with links resolved. The file need not exist. Throws
  // Misfit where it lies outside the project or in .git, or is new and has a name that is not
  // UTF-8.
  std::string Resolve(std::string_view name);

  // Whether edits to this resolved path are to be dropped.
  bool IsProtected(const std::string& path) const;

  // Whether the last part of `name` is itself a link.
  bool IsLink(std::string_view name) const;

  // The bytes at a resolved path, which live as long as this object; null where nothing is there.
  // Throws Misfit for a folder, a device, and a file that is unreadable or too large.
  const std::string* Find(const std::string& path);

  // As Find, but a missing file is a Misfit too.
  const std::string& Get(const std::string& path);

  // As FindDefinitions, but it searches once: many patches rewrite the same function.
  const std::vector<FunctionDefinition>& Definitions(const std::string& path,
                                                     const std::string& function);

  // The resolved paths of the C, C++ and Java files outside hidden folders, sorted.
  const std::vector<std::string>& CodeFiles();

 private:
  fs::path root_;
  std::vector<std::string> protected_globs_;
  std::set<std::string> protected_files_;
  std::map<std::string, std::string, std::less<>> resolved_;
  std::map<std::string, std::string> contents_;
  std::map<std::pair<std::string, std::string>, std::vector<FunctionDefinition>> definitions_;
  std::optional<std::vector<std::string>> code_files_;
};

}  // namespace patchsieve
