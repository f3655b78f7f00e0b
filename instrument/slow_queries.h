// A slow query is a call that may take long and changes nothing, as one of strlen does. An
// optimizer takes it out of a loop, or drops it, but not across a site.
#pragma once

#include <clang/AST/Decl.h>

#include <map>
#include <set>

namespace patchsieve {

// When unsure, it takes a call for one.
class SlowQueries {
 public:
  // Each of the unit's functions is added before any is asked about.
  void Add(const clang::FunctionDecl& function);

  // Whether the function makes one, or may be inlined into a loop that does.
  bool AreNear(const clang::FunctionDecl& function) const { return near_.contains(&function); }

 private:
  bool HoldsOne(const clang::Stmt* node);
  bool MayTakeLong(const clang::FunctionDecl& function);
  void MarkCallees(const clang::Stmt* node);

  std::map<const clang::FunctionDecl*, bool> takes_long_;
  std::set<const clang::FunctionDecl*> near_, inlined_;
};

}  // namespace patchsieve
