// Finds what a body refers to.
#include <clang/AST/Attr.h>
#include <clang/AST/DeclTemplate.h>
#include <clang/AST/ExprCXX.h>
#include <clang/AST/Mangle.h>
#include <clang/AST/RecursiveASTVisitor.h>

#include "instrument/body.h"

namespace patchsieve {
namespace {

using llvm::dyn_cast;
using llvm::isa;

void NoteUse(const clang::ValueDecl& named, bool is_evaluated, BodyFacts& facts) {
  const auto* function = dyn_cast<clang::FunctionDecl>(&named);
  const auto* variable = dyn_cast<clang::VarDecl>(&named);
  if (isa<clang::ParmVarDecl>(named)) facts.parameters.insert(named.getNameAsString());
  if (!is_evaluated) return;
  const bool has_linkage = (function != nullptr || variable != nullptr) && named.hasLinkage();
  if (has_linkage ? !named.isExternallyVisible()
                  : isa<clang::FieldDecl>(named) && named.getAccess() == clang::AS_private)
    facts.uses.insert(named.getQualifiedNameAsString() + " " + named.getType().getAsString());
  if (!has_linkage || named.isTemplated()) return;
  const bool on_demand =
      function != nullptr
          ? function->isInlined() || function->isTemplateInstantiation()
          : variable->isInline() ||
                clang::isTemplateInstantiation(variable->getTemplateSpecializationKind());
  // An optimizer may run such an instance itself, and leave no initializer to compare. A weak
  // reference tells what the other patches bring into the link.
  if ((on_demand && named.hasAttr<clang::ConstructorAttr>()) || named.isWeak())
    facts.lasting.insert(clang::ASTNameGenerator(named.getASTContext()).getName(&named));
  // A file-local function goes with its last use too, and takes its own uses along.
  (on_demand || !named.isExternallyVisible() ? facts.on_demand : facts.external)
      .insert(llvm::cast<clang::NamedDecl>(named.getCanonicalDecl()));
}

void NoteImplicitCall(const clang::FunctionDecl* function, BodyFacts& facts) {
  if (function != nullptr && !function->isTrivial()) NoteUse(*function, true, facts);
}

void NoteDestruction(clang::QualType type, BodyFacts& facts) {
  const clang::CXXRecordDecl* record =
      type.isNull() ? nullptr : type->getBaseElementTypeUnsafe()->getAsCXXRecordDecl();
  if (record != nullptr && record->hasDefinition())
    NoteImplicitCall(record->getDestructor(), facts);
}

bool GivesAttributes(const clang::Decl& declaration) {
  const auto* function = dyn_cast<clang::FunctionDecl>(&declaration);
  return (function != nullptr && function->isNoReturn()) ||
         llvm::any_of(declaration.attrs(), [](const clang::Attr* attribute) {
           return !attribute->isImplicit() && !attribute->isInherited();
         });
}

// In C, a later call without a declaration then gets this type too, and from Clang no error.
bool NamesBuiltIn(const clang::Decl& declaration) {
  const auto* function = dyn_cast<clang::FunctionDecl>(&declaration);
  return function != nullptr && !function->getLangOpts().CPlusPlus &&
         function->getIdentifier()->getBuiltinID() != 0;
}

void NoteDeclaration(const clang::Decl& declaration, BodyFacts& facts) {
  facts.redeclares |= declaration.isLocalExternDecl();
  if (declaration.hasAttr<clang::AsmLabelAttr>() ||
      (declaration.isLocalExternDecl() &&
       (GivesAttributes(declaration) || NamesBuiltIn(declaration)))) {
    std::string text;
    llvm::raw_string_ostream stream(text);
    declaration.print(stream);
    facts.lasting.insert(std::move(text));
  }
  const auto* variable = dyn_cast<clang::VarDecl>(&declaration);
  if (variable == nullptr) return;
  NoteDestruction(variable->getType(), facts);
  facts.acts_by_presence |= variable->hasAttr<clang::SectionAttr>();
  if (variable->hasLocalStorage() && !variable->hasInit() && variable->getType()->isScalarType())
    facts.unset.insert(variable);
}

void NoteNode(const clang::Stmt* node, BodyFacts& facts) {
  if (const auto* name = dyn_cast<clang::DeclRefExpr>(node)) {
    NoteUse(*name->getDecl(), name->isNonOdrUse() != clang::NOUR_Unevaluated, facts);
  } else if (const auto* member = dyn_cast<clang::MemberExpr>(node)) {
    const clang::ValueDecl& named = *member->getMemberDecl();
    NoteUse(named, isa<clang::FieldDecl>(named) || member->isNonOdrUse() != clang::NOUR_Unevaluated,
            facts);
  } else if (const auto* made = dyn_cast<clang::CXXConstructExpr>(node)) {
    NoteImplicitCall(made->getConstructor(), facts);
  } else if (const auto* temporary = dyn_cast<clang::CXXBindTemporaryExpr>(node)) {
    NoteDestruction(temporary->getType(), facts);
  } else if (const auto* creation = dyn_cast<clang::CXXNewExpr>(node)) {
    NoteImplicitCall(creation->getOperatorNew(), facts);
  } else if (const auto* deletion = dyn_cast<clang::CXXDeleteExpr>(node)) {
    NoteImplicitCall(deletion->getOperatorDelete(), facts);
    NoteDestruction(deletion->getDestroyedType(), facts);
  } else if (const auto* raised = dyn_cast<clang::CXXThrowExpr>(node)) {
    if (raised->getSubExpr() != nullptr) NoteDestruction(raised->getSubExpr()->getType(), facts);
  } else if (const auto* group = dyn_cast<clang::DeclStmt>(node)) {
    for (const clang::Decl* declaration : group->decls()) NoteDeclaration(*declaration, facts);
  } else if (const auto* code = dyn_cast<clang::GCCAsmStmt>(node)) {
    const llvm::StringRef text = code->getAsmString()->getString();
    facts.acts_by_presence |= text.contains("section");
    if (text.find_first_of(".:=") != llvm::StringRef::npos) facts.lasting.insert(text.str());
  }
}

// The variable that the node only gives a value to, whole or in part.
const clang::Expr* TargetOf(const clang::Stmt& node) {
  const clang::Expr* target = nullptr;
  if (const auto* binary = dyn_cast<clang::BinaryOperator>(&node)) {
    if (binary->isAssignmentOp()) target = binary->getLHS();
  } else if (const auto* unary = dyn_cast<clang::UnaryOperator>(&node)) {
    if (unary->isIncrementDecrementOp()) target = unary->getSubExpr();
  } else if (const auto* call = dyn_cast<clang::CXXOperatorCallExpr>(&node)) {
    if (call->isAssignmentOp()) target = call->getArg(0);
  }
  while (target != nullptr) {
    target = target->IgnoreParenImpCasts();
    const auto* member = dyn_cast<clang::MemberExpr>(target);
    const auto* element = dyn_cast<clang::ArraySubscriptExpr>(target);
    if (member != nullptr && !member->isArrow()) {
      target = member->getBase();
    } else if (element != nullptr &&
               element->getBase()->IgnoreParenImpCasts()->getType()->isArrayType()) {
      target = element->getBase();
    } else {
      break;
    }
  }
  return target;
}

// It also reaches local classes, default arguments and the expressions inside types.
struct Gatherer : clang::RecursiveASTVisitor<Gatherer> {
  static bool shouldVisitImplicitCode() { return true; }

  bool VisitStmt(clang::Stmt* node) {
    NoteNode(node, facts);
    if (const clang::Expr* target = TargetOf(*node)) targets.insert(target);
    return true;
  }

  bool VisitDeclRefExpr(clang::DeclRefExpr* name) {
    const auto* parameter = dyn_cast<clang::ParmVarDecl>(name->getDecl());
    if (parameter != nullptr &&
        (!targets.contains(name) || parameter->getType()->isReferenceType()))
      facts.read_parameters.insert(parameter->getNameAsString());
    return true;
  }

  BodyFacts facts;
  std::set<const clang::Expr*> targets;
};

}  // namespace

BodyFacts FactsOf(const clang::Stmt& block) {
  Gatherer gatherer;
  gatherer.TraverseStmt(const_cast<clang::Stmt*>(&block));
  return std::move(gatherer.facts);
}

BodyFacts FactsOf(const clang::Decl& declaration) {
  Gatherer gatherer;
  gatherer.TraverseDecl(const_cast<clang::Decl*>(&declaration));
  return std::move(gatherer.facts);
}

std::set<std::string> NamesDeclaredIn(const clang::CompoundStmt& block) {
  std::vector<const clang::Decl*> open;
  for (const clang::Stmt* statement : block.body()) {
    if (const auto* group = dyn_cast<clang::DeclStmt>(statement->stripLabelLikeStatements()))
      llvm::append_range(open, group->decls());
  }
  std::set<std::string> names;
  while (!open.empty()) {
    const auto* named = dyn_cast<clang::NamedDecl>(open.back());
    open.pop_back();
    if (named == nullptr) continue;
    names.insert(named->getNameAsString());
    if (const auto* whole = dyn_cast<clang::DecompositionDecl>(named))
      llvm::append_range(open, whole->bindings());
    if (const auto* list = dyn_cast<clang::EnumDecl>(named))
      llvm::append_range(open, list->enumerators());
  }
  return names;
}

}  // namespace patchsieve
