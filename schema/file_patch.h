// Takes an edit apart into the function bodies that it changes and the definitions that it adds.
// A changed definition counts as an added one, and whatever uses it is changed too.
#pragma once

#include <map>
#include <set>
#include <string>
#include <variant>
#include <vector>

#include "core/patch.h"
#include "schema/abridgement.h"
#include "schema/private_names.h"
#include "schema/source_file.h"

namespace patchsieve {

struct FunctionChange {
  const Function* function = nullptr;
  std::string header;  // From Function::begin to the body.
  size_t name_in_header = 0;
  std::string body;  // With its braces.
  size_t line = 0;   // Of the opening brace, in the patched file.
  std::map<std::string, std::string> renamed_parameters;  // From the old name to the new.
  std::set<std::string> const_parameters;  // Newly so. They are among the renamed ones.
  Abridgements abridgements;

  std::string_view name() const;  // As the header spells it.
};

// New text between two of the file's declarations.
struct Helper {
  size_t offset = 0;
  size_t line = 0;
  std::string text;
  bool is_include = false;  // What that brings cannot be made private.

  bool IsGuardedInclude() const;  // By an #if of its own.
  // Equal for includes in one file that bring the same. A guard may ask for its line.
  std::string IncludeKey() const;
};

struct FilePatch {
  const SourceFile* file = nullptr;
  std::vector<FunctionChange> changes;
  std::vector<Helper> helpers;  // Functions, variables, types, macros and includes, in order.
  PrivateNames names;           // That the helpers declare, or that the patch removes.
  std::vector<Span> replaced;   // The file's declarations that the patch does without.
  bool replaces_data = false;   // One of those is neither a macro nor a function.
  std::string comments;         // New ones between declarations.

  bool ChangesCode() const { return !changes.empty() || !helpers.empty() || !replaced.empty(); }
  bool ReplacesNames() const;
  std::vector<std::string_view> Texts() const;  // Of the helpers and the bodies.
};

struct Refusal {
  const char* reason;  // From core/reason.h.
};

// How a C++ class is treated whose definition a patch changes.
enum class ChangedClasses : uint8_t {
  kGetCopies,    // As any other type. That fails where it has members defined outside it.
  kGainMembers,  // All patches share it, so its objects and old members must stay as they are.
};

// `inherited` are names that the patch replaces in other files.
std::variant<FilePatch, Refusal> Decompose(const SourceFile& file, const Edit& edit,
                                           const PrivateNames& inherited = {},
                                           ChangedClasses classes = ChangedClasses::kGetCopies);

// Renames in the helpers and the bodies. `names` are the part's own and those from the patch's
// other files, and become its `names`. Returns a reason where that cannot be done.
const char* MakePrivate(FilePatch& parts, const PrivateNames& names, size_t patch);

}  // namespace patchsieve
