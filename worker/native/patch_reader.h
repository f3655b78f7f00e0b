// Takes whole patches apart, over all their files.
#pragma once

#include <map>
#include <memory>

#include "schema/file_patch.h"
#include "worker/native/code/external_names.h"
#include "worker/native/native_project.h"

namespace patchsieve {

struct PatchParts {
  // By path, with their names made private. A file that uses a changed definition is among them.
  std::map<std::string, FilePatch> files;
  std::set<std::string> commented;  // Sources with no other change than in harmless comments.
  std::vector<const Edit*> idle;    // To files that the build is not known to read.
};

class PatchReader {
 public:
  PatchReader(const NativeProject& project, const Shard& shard)
      : project_(project),
        shard_(shard),
        externals_(std::make_shared<ExternalNames>(project, project.code)) {}

  // `edits` are those of the patch, or mean the same.
  std::variant<PatchParts, Refusal> Read(size_t patch, const std::vector<Edit>& edits);

  // Null where the file is not compiled as the project has it.
  std::shared_ptr<const SourceFile> SourceOf(const std::string& path);

 private:
  std::variant<PatchParts, Refusal> Read(size_t patch, const std::vector<Edit>& edits,
                                         ChangedClasses classes);
  bool IsIdle(const Edit& edit);
  bool ShareUnit(const std::string& path, const std::string& other) const;
  PrivateNames InheritedBy(const std::string& path, const PatchParts& parts) const;
  const char* Propagate(const std::vector<Edit>& edits, ChangedClasses classes, PatchParts& parts);
  const char* Privatize(size_t patch, PatchParts& parts) const;

  const NativeProject& project_;
  const Shard& shard_;
  std::shared_ptr<ExternalNames> externals_;
  std::map<std::string, std::shared_ptr<const SourceFile>> sources_;
  std::map<std::string, std::string> texts_;
  std::map<std::string, bool> is_named_by_code_;
};

}  // namespace patchsieve
