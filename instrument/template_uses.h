// What the answer of a template can depend on. Only the files that use Clang include this.
#pragma once

#include <clang/AST/DeclTemplate.h>

#include <set>

namespace patchsieve {

// Classes and enums, each as its canonical declaration. A template stands as its pattern.
using Tags = std::set<const clang::TagDecl*>;

// Adds all that the type is made of: through pointers, signatures, arguments and bases.
void AddTags(clang::QualType type, Tags& tags);
void AddTags(llvm::ArrayRef<clang::TemplateArgument> arguments, Tags& tags);

// What the text of some templates leaves to be looked up when they are used.
struct OpenNames {
  std::set<clang::DeclarationName> by_arguments;  // Functions and operators.
  std::set<clang::DeclarationName> all;           // Members and qualified names too.
  Tags mentioned;

  // Takes a template, or something made from one.
  void Add(const clang::Decl& entity);
};

// Whether a class template of the unit defines a friend that can be named without that class. Any
// use of the template then defines the function for all other code.
bool InjectsFriends(const clang::TranslationUnitDecl& unit);

bool IsStandard(const clang::Decl& declaration);

}  // namespace patchsieve
