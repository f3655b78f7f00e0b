// Rewrites code so that the runtime can try it and take it back. The result is spelled from the
// preprocessor's tokens, since macros hide writes and jumps. Only known constructs are accepted.
#include <clang/AST/ASTContext.h>
#include <clang/AST/Attr.h>
#include <clang/AST/ExprCXX.h>
#include <clang/AST/Mangle.h>
#include <fmt/format.h>

#include <map>
#include <utility>

#include "instrument/body.h"
#include "runtime/control.h"

namespace patchsieve {
namespace {

using clang::Expr;
using clang::Stmt;
using llvm::dyn_cast;
using llvm::dyn_cast_or_null;
using llvm::isa;

// The variable that holds this object, through members and parentheses.
const clang::VarDecl* HolderOf(const Expr* object) {
  object = object->IgnoreParens();
  if (const auto* member = dyn_cast<clang::MemberExpr>(object)) {
    return member->isArrow() ? nullptr : HolderOf(member->getBase());
  }
  const auto* name = dyn_cast<clang::DeclRefExpr>(object);
  return name == nullptr ? nullptr : dyn_cast<clang::VarDecl>(name->getDecl());
}

bool IsUnionMember(const Stmt& node) {
  const auto* member = dyn_cast<clang::MemberExpr>(&node);
  const auto* field = member ? dyn_cast<clang::FieldDecl>(member->getMemberDecl()) : nullptr;
  return field != nullptr && field->getParent()->isUnion();
}

// Whether equal numbers, of whichever types, stay equal through the implicit conversions.
bool ConvertsAsNumber(const Expr* value) {
  for (value = value->IgnoreParens(); isa<clang::ImplicitCastExpr>(value);) {
    const auto* cast = llvm::cast<clang::ImplicitCastExpr>(value);
    using namespace clang;
    if (!llvm::is_contained({CK_LValueToRValue, CK_NoOp, CK_BitCast, CK_IntegralCast,
                             CK_IntegralToBoolean, CK_PointerToBoolean, CK_NullToPointer,
                             CK_IntegralToPointer, CK_PointerToIntegral, CK_ArrayToPointerDecay},
                            cast->getCastKind())) {
      return false;
    }
    value = cast->getSubExpr()->IgnoreParens();
  }
  return !isa<clang::InitListExpr, clang::FullExpr>(value);
}

class Rewriter {
 public:
  explicit Rewriter(const Body& body) : body_(body), context_(body.function().getASTContext()) {}

  std::optional<Capture> Rewrite(std::span<const Statement> parts) {
    for (const Statement& part : parts) {
      for (const Stmt* node : part.nodes) {
        const auto tokens = body_.TokensOf(*node);
        if (!tokens || !Visit(node)) return std::nullopt;
        wrote_union_earlier_ = wrote_union_;
        auto [first, last] = *tokens;
        if (part.kind != Statement::Kind::kCondition && body_.IsSemicolon(last + 1)) ++last;
        const auto code = Spell(first, last, /*rewritten=*/true);
        if (!code) return std::nullopt;
        capture_.code += *code;
      }
    }
    // An undo must never reach a variable whose block has ended.
    if (!own_objects_.empty() && takes_address_) return std::nullopt;
    return capture_;
  }

 private:
  struct Change {
    std::string before, after;
    bool erased = false;
  };

  std::optional<std::string> Spell(size_t first, size_t last, bool rewritten) {
    std::string code;
    for (size_t at = first; at <= last; ++at) {
      const Change change = rewritten && changes_.contains(at) ? changes_[at] : Change{};
      const auto token = change.erased ? "" : body_.Spell(at);
      if (!token) return std::nullopt;
      code += change.before + *token + change.after + " ";
    }
    return code;
  }

  bool VisitChildren(const Stmt& node) {
    return llvm::all_of(node.children(), [&](const Stmt* child) {
      const bool accepted = Visit(child);
      if (!isa<Expr>(node)) wrote_union_earlier_ = wrote_union_;
      return accepted;
    });
  }

  bool VisitNested(const Stmt& node, bool is_loop) {
    const auto saved = std::pair(owns_break_, owns_continue_);
    owns_break_ = true;
    owns_continue_ |= is_loop;
    const bool accepted = VisitChildren(node);
    std::tie(owns_break_, owns_continue_) = saved;
    return accepted;
  }

  bool VisitIf(const clang::IfStmt& node) {
    return llvm::all_of(node.children(), [&](const Stmt* child) {
      const bool is_branch =
          child != nullptr && (child == node.getThen() || child == node.getElse());
      const bool accepted = is_branch ? VisitBranch(*child) : Visit(child);
      wrote_union_earlier_ = wrote_union_;
      return accepted;
    });
  }

  bool VisitBranch(const Stmt& branch) {
    const auto tokens = body_.TokensOf(branch);
    // A jump to a case would pass the gate by.
    if (!tokens || HasOpenCase(&branch)) return Visit(&branch);
    const auto [first, last] = *tokens;
    const uint32_t outer = std::exchange(gate_, ++gate_count_);
    const size_t callee_count = capture_.callees.size();
    changes_[first].before += Capture::MarkOf(gate_);
    const bool accepted = Visit(&branch) && Spell(first, last, /*rewritten=*/true);
    gate_ = outer;
    if (accepted) return true;
    capture_.callees.resize(callee_count);
    capture_.has_closed_gate = true;
    for (size_t at = first; at <= last; ++at) changes_[at] = {.erased = true};
    // An empty statement takes the branch's place.
    changes_.erase(last + 1);
    changes_[first].before = Capture::ClosedGate() + (body_.IsSemicolon(last + 1) ? "" : ";");
    return true;
  }

  bool Visit(const Stmt* node) {
    if (node == nullptr) return true;
    if (const auto* expression = dyn_cast<Expr>(node)) return VisitExpression(*expression);
    switch (node->getStmtClass()) {
      case Stmt::CompoundStmtClass:
      case Stmt::NullStmtClass:
      case Stmt::CaseStmtClass:
      case Stmt::DefaultStmtClass:
        return VisitChildren(*node);
      case Stmt::IfStmtClass:
        return VisitIf(*llvm::cast<clang::IfStmt>(node));
      case Stmt::WhileStmtClass:
      case Stmt::DoStmtClass:
      case Stmt::ForStmtClass:
      case Stmt::SwitchStmtClass:
        return VisitNested(*node, !isa<clang::SwitchStmt>(node));
      case Stmt::BreakStmtClass:
        return owns_break_ || Jump(*node, kPsBreak, 0);
      case Stmt::ContinueStmtClass:
        return owns_continue_ || Jump(*node, kPsContinue, 0);
      case Stmt::GotoStmtClass:
        return Jump(*node, kPsGoto,
                    std::hash<std::string_view>()(
                        llvm::cast<clang::GotoStmt>(node)->getLabel()->getName()));
      case Stmt::ReturnStmtClass:
        return Return(*llvm::cast<clang::ReturnStmt>(node));
      case Stmt::DeclStmtClass:
        return llvm::all_of(llvm::cast<clang::DeclStmt>(node)->decls(),
                            [&](const clang::Decl* declaration) { return Declare(*declaration); });
      default:
        return false;
    }
  }

  bool Declare(const clang::Decl& declaration) {
    const auto* variable = dyn_cast<clang::VarDecl>(&declaration);
    if (variable == nullptr || !variable->hasLocalStorage() || variable->hasAttrs() ||
        isa<clang::DecompositionDecl>(variable)) {
      return false;
    }
    const clang::QualType type = variable->getType();
    if (type->isDependentType() || type->isVariablyModifiedType()) return false;
    if (type->isReferenceType()) {
      takes_address_ = true;
    } else if (type->isScalarType()) {
      own_objects_.insert(variable);
    } else {
      return false;
    }
    return Visit(variable->getInit());
  }

  // Replaces the first `keyword_count` tokens of a statement, and its semicolon.
  bool Leave(const Stmt& node, size_t keyword_count, const std::string& call, const char* close) {
    const auto tokens = body_.TokensOf(node);
    if (!tokens || !body_.IsSemicolon(tokens->second + 1)) return false;
    for (size_t n = 0; n < keyword_count; ++n) changes_[tokens->first + n].erased = true;
    changes_[tokens->first].before += "{ __ps_choice = " + call;
    changes_[tokens->second + 1] = {fmt::format("{}; goto __ps_again; }}", close), "", true};
    return true;
  }

  bool Jump(const Stmt& node, PsExit kind, uint64_t target) {
    return Leave(node, kind == kPsGoto ? 2 : 1,
                 fmt::format("__ps_left({}, {}ULL)", static_cast<int>(kind), target), "");
  }

  bool Return(const clang::ReturnStmt& node) {
    const clang::QualType type = body_.function().getReturnType().getCanonicalType();
    const Expr* value = node.getRetValue();
    if (value == nullptr) return type->isVoidType() && Jump(node, kPsReturn, 0);
    if (!Visit(value)) return false;
    if (type == context_.FloatTy || type == context_.DoubleTy) {
      return value->IgnoreParenImpCasts()->getType()->isArithmeticType() &&
             !isa<clang::InitListExpr>(value) &&
             Leave(node, 1, fmt::format("__ps_returned_real(({})(", type.getAsString()), "))");
    }
    const bool is_number = type->isIntegralOrEnumerationType() || type->isPointerType();
    // The value is hashed as it is before its conversion, so all of it must fit.
    const clang::QualType written = value->IgnoreParenImpCasts()->getType();
    return is_number && context_.getTypeSize(type) <= 64 &&
           (!written->isIntegerType() || context_.getTypeSize(written) <= 64) &&
           ConvertsAsNumber(value) &&
           Leave(node, 1, fmt::format("__ps_left({}, (__UINT64_TYPE__)(", int{kPsReturn}), "))");
  }

  bool Write(const Expr& target) {
    const clang::VarDecl* holder = HolderOf(&target);
    if (own_objects_.contains(holder)) return true;
    if (holder != nullptr && holder->getStorageClass() == clang::SC_Register) return false;
    const auto tokens = body_.TokensOf(target);
    if (!tokens || target.getObjectKind() != clang::OK_Ordinary || !target.isLValue()) return false;
    const auto code = Spell(tokens->first, tokens->second, /*rewritten=*/false);
    if (!code) return false;
    capture_.writes = true;
    changes_[tokens->first].before +=
        fmt::format("(*(__typeof__({})*)__ps_write((void*){}(", *code,
                    context_.getLangOpts().CPlusPlus ? "__builtin_addressof" : "&");
    changes_[tokens->second].after.insert(0, fmt::format("), sizeof({})))", *code));
    const size_t unions = union_accesses_, temporaries = temporaries_;
    const bool accepted = Visit(&target);
    wrote_union_ |= union_accesses_ != unions;
    return accepted && temporaries_ == temporaries;
  }

  bool Call(const clang::FunctionDecl* function, bool constructs) {
    if (function == nullptr) return false;
    const auto* method = dyn_cast<clang::CXXMethodDecl>(function);
    if (method != nullptr && method->isVirtual()) return false;
    const std::string symbol = function->getBuiltinID() != 0 && function->isExternC() &&
                                       !function->hasAttr<clang::AsmLabelAttr>()
                                   ? function->getNameAsString()
                                   : clang::ASTNameGenerator(context_).getName(function);
    capture_.callees.push_back({symbol, constructs, gate_, !function->isExternallyVisible()});
    return true;
  }

  bool VisitCall(const clang::CallExpr& call) {
    const auto* method = dyn_cast_or_null<clang::CXXMethodDecl>(call.getDirectCallee());
    if (isa<clang::CXXOperatorCallExpr>(call) && method != nullptr && method->isTrivial() &&
        method->getOverloadedOperator() == clang::OO_Equal) {
      return Write(*call.getArg(0)) && Visit(call.getArg(1));
    }
    return Call(call.getDirectCallee(), false) && VisitChildren(call);
  }

  bool VisitName(const clang::ValueDecl& named) {
    const auto* variable = dyn_cast<clang::VarDecl>(&named);
    if (variable == nullptr) return !isa<clang::BindingDecl>(named);
    return !own_objects_.contains(variable) &&
           variable->getTLSKind() != clang::VarDecl::TLS_Dynamic;
  }

  bool VisitExpression(const Expr& node) {
    const clang::QualType type = node.getType();
    if (node.isInstantiationDependent() || type.isVolatileQualified() || type->isAtomicType() ||
        type->isVariablyModifiedType()) {
      return false;
    }
    if (IsUnionMember(node)) {
      ++union_accesses_;
      // A logged write goes through a pointer, which hides that the members overlap.
      if (wrote_union_earlier_) return false;
    }
    if (const auto* binary = dyn_cast<clang::BinaryOperator>(&node)) {
      if (!binary->isAssignmentOp()) return VisitChildren(node);
      return Write(*binary->getLHS()) && Visit(binary->getRHS());
    }
    if (const auto* unary = dyn_cast<clang::UnaryOperator>(&node)) {
      takes_address_ |= unary->getOpcode() == clang::UO_AddrOf;
      return unary->isIncrementDecrementOp() ? Write(*unary->getSubExpr()) : VisitChildren(node);
    }
    if (const auto* cast = dyn_cast<clang::CastExpr>(&node)) {
      const bool reads = cast->getCastKind() == clang::CK_LValueToRValue;
      if (reads && own_objects_.contains(HolderOf(cast->getSubExpr()))) return true;
      return cast->getCastKind() != clang::CK_Dynamic && VisitChildren(node);
    }
    if (const auto* call = dyn_cast<clang::CallExpr>(&node)) return VisitCall(*call);
    if (const auto* name = dyn_cast<clang::DeclRefExpr>(&node)) return VisitName(*name->getDecl());
    if (const auto* made = dyn_cast<clang::CXXConstructExpr>(&node)) {
      const clang::CXXConstructorDecl* constructor = made->getConstructor();
      return (constructor->isTrivial() || Call(constructor, true)) && VisitChildren(node);
    }
    if (const auto* temporary = dyn_cast<clang::MaterializeTemporaryExpr>(&node)) {
      ++temporaries_;
      return temporary->getExtendingDecl() == nullptr && VisitChildren(node);
    }
    if (const auto* size = dyn_cast<clang::UnaryExprOrTypeTraitExpr>(&node)) {
      return !size->getTypeOfArgument()->isVariablyModifiedType();
    }
    if (const auto* argument = dyn_cast<clang::CXXDefaultArgExpr>(&node)) {
      // It may name the caller's line, or call what only claims to be pure.
      return Visit(argument->getExpr());
    }
    using namespace clang;
    return isa<IntegerLiteral, FloatingLiteral, CharacterLiteral, clang::StringLiteral,
               CXXBoolLiteralExpr, CXXNullPtrLiteralExpr, GNUNullExpr, CXXThisExpr, ParenExpr,
               MemberExpr, ArraySubscriptExpr, ConditionalOperator, FullExpr, OffsetOfExpr,
               CXXScalarValueInitExpr, CXXRewrittenBinaryOperator>(node) &&
           VisitChildren(node);
  }

  const Body& body_;
  clang::ASTContext& context_;
  Capture capture_;
  std::map<size_t, Change> changes_;             // By token.
  std::set<const clang::VarDecl*> own_objects_;  // Declared by the captured code, so not logged.
  bool owns_break_ = false, owns_continue_ = false;
  uint32_t gate_ = 0, gate_count_ = 0;
  bool takes_address_ = false;
  bool wrote_union_ = false, wrote_union_earlier_ = false;
  size_t union_accesses_ = 0, temporaries_ = 0;
};

}  // namespace

std::optional<Capture> CaptureOf(const Body& body, std::span<const Statement> parts) {
  return Rewriter(body).Rewrite(parts);
}

}  // namespace patchsieve
