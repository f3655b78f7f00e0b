// Who knows the name of a function or a variable that is not static.
#pragma once

#include "worker/native/code/code_map.h"
#include "worker/native/code/elf_file.h"

namespace patchsieve {

// Not safe for several threads.
class ExternalNames {
 public:
  ExternalNames(const PreparedProject& project, const CodeMap& code)
      : project_(project), code_(code) {}

  // Whether it could be static: nothing but its own file knows it, as in most programs of one file.
  bool IsOnlyIn(const std::string& path, const std::string& name);

 private:
  bool IsWrittenElsewhere(const std::string& path, const std::string& name) const;
  bool IsLinkedByName(const std::string& name);

  const PreparedProject& project_;
  const CodeMap& code_;
  std::vector<ElfFile> binaries_;  // Once one is asked for.
  std::map<std::pair<std::string, std::string>, bool> answers_;
};

// Those of the names that something may link to or look up, once one of the patches defines them.
std::set<std::string> NamesInUse(const PreparedProject& project, const CodeMap& code,
                                 const Shard& shard, std::set<std::string> names);

// The project's objects and programs, or also the libraries that they link to.
enum class Binaries : uint8_t { kOwn, kAll };

// Those of the names that these binaries define as global symbols.
std::set<std::string> GlobalNames(const Baseline& baseline, const CodeMap& code,
                                  const std::set<std::string>& names, Binaries among);

// Those of the names that a test may look for in the report of a sanitizer or of Valgrind.
std::set<std::string> NamesInReports(const Baseline& baseline, const CodeMap& code,
                                     const Shard& shard, std::set<std::string> names);

}  // namespace patchsieve
