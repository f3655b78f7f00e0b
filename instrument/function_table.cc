// Finds function definitions, and says what may be done with each.
#include <clang/AST/ASTContext.h>
#include <clang/AST/Attr.h>
#include <clang/AST/DeclFriend.h>
#include <clang/AST/DeclTemplate.h>
#include <clang/AST/StmtCXX.h>

#include "instrument/attributes.h"
#include "instrument/body.h"

namespace patchsieve {
namespace {

using llvm::dyn_cast;
using llvm::isa;

bool IsRenamable(const clang::FunctionDecl& function) {
  const auto* method = dyn_cast<clang::CXXMethodDecl>(&function);
  // A friend's copy would lose its access.
  const bool is_friend = llvm::any_of(function.redecls(), [](const clang::FunctionDecl* other) {
    return other->getFriendObjectKind() != clang::Decl::FOK_None;
  });
  return function.getIdentifier() != nullptr && function.getLocation().isFileID() &&
         function.getQualifier() == nullptr && !function.isTemplated() && !is_friend &&
         function.getTemplatedKind() == clang::FunctionDecl::TK_NonTemplate &&
         (method == nullptr || !method->isVirtual());
}

bool WarnsUnlikeCopy(const clang::FunctionDecl& function) {
  const auto inherits = [](const clang::Decl* declaration) {
    return llvm::any_of(declaration->attrs(), [](const clang::Attr* attribute) {
      return attribute->isInherited() && !LeavesBodyAlone(attribute->getSpelling());
    });
  };
  // GCC follows a member that is not set yet only from a constructor's very start.
  if (isa<clang::CXXConstructorDecl>(function)) return true;
  // In C, another declaration decides what an inline function may refer to.
  const bool is_inline_in_c =
      !function.getLangOpts().CPlusPlus && function.isInlined() && function.isExternallyVisible();
  return function.isNoReturn() || is_inline_in_c || inherits(&function) ||
         llvm::any_of(function.parameters(), inherits);
}

// A copy of an object would be seen, and a reference to it has another decltype and is not moved
// from. A constructor's initializers have used the parameter itself.
bool CanBeRebound(const clang::FunctionDecl& function, const clang::ParmVarDecl& parameter) {
  const clang::QualType type = parameter.getType();
  const auto* constructor = dyn_cast<clang::CXXConstructorDecl>(&function);
  if (constructor != nullptr &&
      llvm::any_of(constructor->inits(), [](auto* each) { return each->isWritten(); }))
    return false;
  return parameter.getLocation().isFileID() && !parameter.isParameterPack() &&
         (!function.getASTContext().getLangOpts().CPlusPlus || type->isReferenceType() ||
          type->isScalarType());
}

}  // namespace

void ForEachDefinition(const clang::DeclContext& scope,
                       const std::function<void(const clang::FunctionDecl&)>& visit) {
  for (const clang::Decl* declaration : scope.decls()) {
    if (const auto* friendship = dyn_cast<clang::FriendDecl>(declaration)) {
      declaration = friendship->getFriendDecl();
    }
    if (const auto* pattern = llvm::dyn_cast_or_null<clang::TemplateDecl>(declaration)) {
      declaration = pattern->getTemplatedDecl();
    }
    if (declaration == nullptr || declaration->isImplicit()) continue;
    if (const auto* function = dyn_cast<clang::FunctionDecl>(declaration)) {
      if (function->doesThisDeclarationHaveABody() && !function->isTemplateInstantiation()) {
        visit(*function);
      }
    } else if (isa<clang::NamespaceDecl, clang::LinkageSpecDecl, clang::RecordDecl>(declaration)) {
      ForEachDefinition(*llvm::cast<clang::DeclContext>(declaration), visit);
    }
  }
}

bool OwesValue(const clang::FunctionDecl& function) {
  return !function.getReturnType()->isVoidType() && !function.isMain();
}

std::optional<Function> Describe(const clang::FunctionDecl& function) {
  const clang::ASTContext& context = function.getASTContext();
  const clang::SourceManager& sources = context.getSourceManager();
  const auto* body = llvm::dyn_cast_or_null<clang::CompoundStmt>(function.getBody());
  if (body == nullptr || function.isDefaulted() || function.hasAttr<clang::NakedAttr>()) return {};
  const clang::SourceLocation begin = sources.getExpansionLoc(function.getBeginLoc());
  const clang::SourceLocation open = body->getLBracLoc(), close = body->getRBracLoc();
  if (!open.isFileID() || !close.isFileID() || !sources.isWrittenInSameFile(begin, close))
    return {};

  Function found;
  found.begin = sources.getFileOffset(begin);
  found.name = sources.getFileOffset(sources.getExpansionLoc(function.getLocation()));
  found.body_begin = sources.getFileOffset(open);
  found.body_end = sources.getFileOffset(close) + 1;
  for (const auto* parameter : function.parameters()) {
    found.parameters.push_back(parameter->getNameAsString());
    found.renamable_parameters.push_back(
        CanBeRebound(function, *parameter) ? sources.getFileOffset(parameter->getLocation()) : 0);
  }
  found.is_cxx = context.getLangOpts().CPlusPlus;
  found.at_file_scope = function.getLexicalDeclContext()->getRedeclContext()->isFileContext();
  found.renamable = IsRenamable(function);
  found.constant = function.isConstexpr();
  found.deduced = function.getDeclaredReturnType()->getContainedDeducedType() != nullptr;
  found.templated = function.isTemplated();
  found.variadic = function.isVariadic();
  found.returns_value = OwesValue(function);
  found.is_main = function.isMain() && !function.getReturnType()->isVoidType();
  found.may_be_left_out = function.isInlined() || !function.isExternallyVisible();
  found.warns_unlike_copy = WarnsUnlikeCopy(function);
  return found;
}

}  // namespace patchsieve
