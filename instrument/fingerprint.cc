// Names a body by its tokens after preprocessing, with numbers for its variables' names.
#include <clang/AST/ExprCXX.h>

#include "core/digest.h"
#include "instrument/body.h"

namespace patchsieve {
namespace {

using llvm::dyn_cast;

struct Variables {
  void Declare(const clang::VarDecl& variable) {
    // An extern one is found by its name.
    if (variable.getIdentifier() == nullptr || variable.hasLinkage()) return;
    uses[variable.getLocation()] = numbers.try_emplace(&variable, numbers.size()).first->second;
    names.insert(variable.getIdentifier());
  }

  void Gather(const clang::Stmt* node) {
    if (node == nullptr) return;
    may_show_position |= llvm::isa<clang::SourceLocExpr, clang::CXXDefaultArgExpr>(node);
    if (const auto* group = dyn_cast<clang::DeclStmt>(node)) {
      for (const clang::Decl* declaration : group->decls()) {
        if (const auto* variable = dyn_cast<clang::VarDecl>(declaration)) Declare(*variable);
      }
    } else if (const auto* use = dyn_cast<clang::DeclRefExpr>(node)) {
      if (const auto known = numbers.find(use->getDecl()); known != numbers.end())
        uses[use->getLocation()] = known->second;
    }
    for (const clang::Stmt* child : node->children()) Gather(child);
  }

  llvm::DenseMap<const clang::Decl*, size_t> numbers;
  llvm::DenseMap<clang::SourceLocation, size_t> uses;
  llvm::DenseSet<const clang::IdentifierInfo*> names;
  bool may_show_position = false;
};

}  // namespace

bool Body::Spells(const clang::IdentifierInfo* name) const {
  for (size_t at = 1; at < expanded_.size(); ++at) {
    if (expanded_[at].is(clang::tok::identifier) && expanded_[at].getIdentifierInfo() == name &&
        !expanded_[at - 1].isOneOf(clang::tok::period, clang::tok::arrow))
      return true;
  }
  return false;
}

std::string Body::Fingerprint(bool names_count) const {
  Variables variables;
  for (const clang::ParmVarDecl* parameter : function_.parameters()) variables.Declare(*parameter);
  variables.Gather(&block_);
  if (variables.may_show_position) return {};
  std::string text;
  for (size_t at = 0; at < expanded_.size(); ++at) {
    const clang::Token& token = expanded_[at];
    if (token.isAnnotation()) return {};
    const bool may_be_variable = !names_count && token.is(clang::tok::identifier) &&
                                 variables.names.contains(token.getIdentifierInfo()) &&
                                 !expanded_[at - 1].isOneOf(clang::tok::period, clang::tok::arrow);
    const auto use = variables.uses.find(token.getLocation());
    // The tree does not show every use, as that in a type.
    if (may_be_variable && use == variables.uses.end()) return {};
    text += may_be_variable ? "@" + std::to_string(use->second) : preprocessor_.getSpelling(token);
    text += '\n';
  }
  return DigestOf(text);
}

}  // namespace patchsieve
