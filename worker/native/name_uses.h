// What a translation unit does with the names that patches add or replace. A private name stands in
// for one of these only if no code that keeps its spelling can mean it.
#pragma once

#include "schema/file_patch.h"
#include "worker/native/code/macro_traits.h"

namespace patchsieve {

class NameUses {
 public:
  // The slot must show the files that gave `unit`, and may be left with others. Only names of
  // `wanted` can be asked about.
  NameUses(Slot& slot, const CompileCommand& command, const Config& config,
           const Preprocessed& unit, const MacroTraits& traits,
           const std::vector<const FilePatch*>& wanted);

  // `renamed_in` are the files, from the root, in which the patch renames all uses.
  bool Clashes(const std::string& name, const PrivateUse& use,
               const std::set<std::string>& renamed_in) const;

 private:
  void FindThrownTypes(const Preprocessed& unit, const MacroTraits& traits,
                       const std::vector<const FilePatch*>& wanted);
  void ReadFiles(const Slot& slot, const Preprocessed& unit, const std::set<std::string>& names);

  bool shows_callers_ = false;
  std::set<std::string> meant_;   // By the preprocessed code, as more than a local name or a field.
  std::set<std::string> hidden_;  // They may come from a flag, a string or ##.
  std::map<std::string, std::set<std::string>> files_;  // That spell each name.
};

}  // namespace patchsieve
