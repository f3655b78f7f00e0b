// A function's body as Clang parsed it. Only the files that use Clang include this.
#pragma once

#include <clang/AST/Decl.h>
#include <clang/AST/Stmt.h>
#include <clang/Lex/Preprocessor.h>

#include <functional>
#include <optional>
#include <set>
#include <span>

#include "instrument/placement.h"

namespace patchsieve {

class Body {
 public:
  // `expanded` are the preprocessor's tokens, from the opening brace to the closing one.
  // `builtin_macros` are the file offsets of macro calls that expand one such as __LINE__.
  Body(const clang::FunctionDecl& function, const clang::CompoundStmt& block,
       std::span<const clang::Token> expanded, const clang::Preprocessor& preprocessor,
       const std::set<size_t>& builtin_macros);

  Outline MakeOutline() const;

  // Indexes of a node's first and last tokens, without a statement's final semicolon.
  std::optional<std::pair<size_t, size_t>> TokensOf(const clang::Stmt& node) const;

  // The token's text, or nothing where writing it out again might change its meaning.
  std::optional<std::string> Spell(size_t index) const;

  // See Comparison::fingerprint. Names count where emptied statements may refer to them.
  std::string Fingerprint(bool names_count) const;

  // Whether a token is this name, other than as a member's.
  bool Spells(const clang::IdentifierInfo* name) const;

  bool IsSemicolon(size_t index) const { return expanded_[index].is(clang::tok::semi); }
  const clang::FunctionDecl& function() const { return function_; }
  const clang::CompoundStmt& block() const { return block_; }

 private:
  class Builder;

  const clang::FunctionDecl& function_;
  const clang::CompoundStmt& block_;
  std::span<const clang::Token> expanded_;
  const clang::Preprocessor& preprocessor_;
  const std::set<size_t>& builtin_macros_;
  size_t file_offset_ = 0;
  std::string_view text_;
  // Where each token, or the macro call that it came from, is written in the body.
  std::vector<std::pair<size_t, size_t>> written_;
  llvm::DenseMap<clang::SourceLocation, size_t> index_;
};

// Whether it holds a case label of a switch outside it.
bool HasOpenCase(const clang::Stmt* node);

// The statements or the condition in `parts`, rewritten for capture.
std::optional<Capture> CaptureOf(const Body& body, std::span<const Statement> parts);

// Calls `visit` for each function definition that is not inside another.
void ForEachDefinition(const clang::DeclContext& scope,
                       const std::function<void(const clang::FunctionDecl&)>& visit);

// Calls `visit` for each declaration that is written at namespace scope, but for namespaces.
void ForEachOuterDeclaration(const clang::DeclContext& scope,
                             const std::function<void(const clang::Decl&)>& visit);

// The same for the members of a class, or of a class template. Nothing for other declarations.
void ForEachMember(const clang::Decl& declaration,
                   const std::function<void(const clang::Decl&)>& visit);

// Whether it has an effect where nothing uses it: by an initializer, a section or its symbol.
bool ActsUnused(const clang::Decl& declaration);

// Whether it is a function or variable outside classes that other units can name.
bool IsLinked(const clang::Decl& declaration);

// Whether only code that spells a private name can tell that it is there.
bool IsPrivate(const clang::Decl& declaration);

// So it must not run off its end, as main may.
bool OwesValue(const clang::FunctionDecl& function);

// Nothing where the body is no plain block written in a file.
std::optional<Function> Describe(const clang::FunctionDecl& function);

// What the statements of a block refer to, and do beyond running.
struct BodyFacts {
  std::set<std::string> uses;  // Names whose last use a compiler may miss, without parameters.
  std::set<std::string> parameters, read_parameters;
  std::set<const clang::NamedDecl*> on_demand;  // Inline functions and instances of templates.
  std::set<const clang::NamedDecl*> external;
  std::set<const clang::VarDecl*> unset;  // Local scalars without an initializer.
  bool acts_by_presence = false;
  bool redeclares = false;  // An outer name.
  // The text of what outlasts the body: attributes or another type given to an outer name,
  // assembly that may define something, instances that run before main, and weak symbols.
  std::set<std::string> lasting;
};

BodyFacts FactsOf(const clang::Stmt& block);
BodyFacts FactsOf(const clang::Decl& declaration);  // Of all the code in it.

// Those that the block itself declares, and not one inside it.
std::set<std::string> NamesDeclaredIn(const clang::CompoundStmt& block);

// For each variable's name, the reads that Clang suspects, where the block is the function's body.
std::map<std::string, int> UninitializedReads(const clang::FunctionDecl& function,
                                              const clang::CompoundStmt& block);

// Whether the function owes a value, and the block's last statement is no return.
bool EndsWithoutReturn(const clang::FunctionDecl& function, const clang::CompoundStmt& block);
// Whether a way also leads to that end.
bool MayRunOffEnd(const clang::FunctionDecl& function, const clang::CompoundStmt& block);

// False only where some way through the block, as that body, returns without calling the function.
// A renamed copy's call of the original counts too.
bool MayOnlyRecurse(const clang::FunctionDecl& function, const clang::CompoundStmt& block);

// Whether the test holds for the node, which may be null, or for one below it.
template <class Test>
bool AnyNode(const clang::Stmt* node, const Test& test) {
  if (node == nullptr) return false;
  return test(*node) || llvm::any_of(node->children(), [&](auto* c) { return AnyNode(c, test); });
}

// See Function::tight_loops. With an optimizer, those are the loops without an early exit, in which
// each call can be inlined.
std::vector<Span> TightLoopsOf(const clang::FunctionDecl& function);

// Fills in Function::spare_statements and setting_statements of what Describe gave.
void FindSpareStatements(const clang::FunctionDecl& function, const BodyFacts& facts,
                         Function& described);

}  // namespace patchsieve
