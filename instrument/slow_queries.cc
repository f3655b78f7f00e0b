#include "instrument/slow_queries.h"

#include <clang/AST/ASTContext.h>
#include <clang/AST/Attr.h>
#include <clang/AST/ExprCXX.h>

#include "instrument/body.h"

namespace patchsieve {
namespace {

using clang::FunctionDecl;
using clang::Stmt;
using llvm::dyn_cast;

const FunctionDecl* CalleeOf(const Stmt& node) {
  const auto* call = dyn_cast<clang::CallExpr>(&node);
  return call == nullptr ? nullptr : call->getDirectCallee();
}

// As in `state->count = 0`. An iterator's step on `this` may be gone once it is inlined.
bool WritesField(const Stmt& node) {
  const auto* assignment = dyn_cast<clang::BinaryOperator>(&node);
  if (assignment == nullptr || !assignment->isAssignmentOp()) return false;
  const auto* member = dyn_cast<clang::MemberExpr>(assignment->getLHS()->IgnoreParens());
  const auto* base = member && member->isArrow()
                         ? dyn_cast<clang::DeclRefExpr>(member->getBase()->IgnoreImpCasts())
                         : nullptr;
  return base != nullptr && llvm::isa<clang::ParmVarDecl>(base->getDecl());
}

bool SurelyWrites(const FunctionDecl& function) {
  return function.getReturnType()->isVoidType() || AnyNode(function.getBody(), WritesField);
}

// For a function without a body. Those of the system take long only for a string or the like.
bool IsDeclaredAsQuery(const FunctionDecl& function) {
  const bool is_pure = function.hasAttr<clang::PureAttr>() || function.hasAttr<clang::ConstAttr>();
  const bool is_built_in = function.getBuiltinID() != 0;
  if (!is_built_in &&
      !function.getASTContext().getSourceManager().isInSystemHeader(function.getLocation()))
    return is_pure;
  if (function.param_empty() || function.isVariadic() || !(is_pure || is_built_in)) return false;
  const clang::QualType read = function.getParamDecl(0)->getType()->getPointeeType();
  return !read.isNull() && (is_pure || read.isConstQualified());
}

}  // namespace

bool SlowQueries::MayTakeLong(const FunctionDecl& function) {
  // The first answer stands for a recursion.
  const auto [known, is_new] = takes_long_.try_emplace(function.getCanonicalDecl(), true);
  if (!is_new) return known->second;
  return known->second = function.getBody() == nullptr
                             ? IsDeclaredAsQuery(function)
                             : AnyNode(function.getBody(), [&](const Stmt& node) {
                                 const FunctionDecl* callee = CalleeOf(node);
                                 return IsLoop(node) || (callee != nullptr && MayTakeLong(*callee));
                               });
}

bool SlowQueries::HoldsOne(const Stmt* node) {
  return AnyNode(node, [&](const Stmt& each) {
    const auto* call = dyn_cast<clang::CallExpr>(&each);
    if (call == nullptr || call->isTypeDependent()) return call != nullptr;
    const FunctionDecl* callee = call->getDirectCallee();
    return callee != nullptr && MayTakeLong(*callee) && !SurelyWrites(*callee);
  });
}

void SlowQueries::MarkCallees(const Stmt* node) {
  AnyNode(node, [&](const Stmt& each) {
    const FunctionDecl* callee = CalleeOf(each);
    const Stmt* body = callee == nullptr ? nullptr : callee->getBody(callee);
    if (body != nullptr && inlined_.insert(callee).second) {
      const FunctionDecl* pattern = callee->getTemplateInstantiationPattern();
      near_.insert(pattern != nullptr ? pattern : callee);
      MarkCallees(body);
    }
    return false;
  });
}

void SlowQueries::Add(const FunctionDecl& function) {
  if (!HoldsOne(function.getBody())) return;
  near_.insert(&function);
  AnyNode(function.getBody(), [&](const Stmt& node) {
    if (IsLoop(node) && HoldsOne(&node)) MarkCallees(&node);
    return false;
  });
}

}  // namespace patchsieve
