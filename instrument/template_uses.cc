#include "instrument/template_uses.h"

#include <clang/AST/DeclFriend.h>
#include <clang/AST/RecursiveASTVisitor.h>

#include <algorithm>
#include <tuple>

#include "instrument/body.h"

namespace patchsieve {
namespace {

using llvm::dyn_cast;
using llvm::dyn_cast_or_null;

void AddTemplate(const clang::TemplateDecl* pattern, Tags& tags) {
  if (const auto* of_class = dyn_cast_or_null<clang::ClassTemplateDecl>(pattern))
    tags.insert(of_class->getTemplatedDecl()->getCanonicalDecl());
}

void AddTag(const clang::TagDecl& tag, Tags& tags) {
  if (!tags.insert(tag.getCanonicalDecl()).second) return;
  if (const auto* instance = dyn_cast<clang::ClassTemplateSpecializationDecl>(&tag)) {
    AddTemplate(instance->getSpecializedTemplate(), tags);
    AddTags(instance->getTemplateArgs().asArray(), tags);
  }
  const auto* record = dyn_cast<clang::CXXRecordDecl>(&tag);
  if (record == nullptr || !record->hasDefinition()) return;
  for (const clang::CXXBaseSpecifier& base : record->bases()) AddTags(base.getType(), tags);
}

class NameFinder : public clang::RecursiveASTVisitor<NameFinder> {
 public:
  explicit NameFinder(OpenNames& names) : names_(names) {}

  bool VisitExpr(const clang::Expr* node) {
    using namespace clang;
    if (const auto* lookup = dyn_cast<UnresolvedLookupExpr>(node)) {
      Note(lookup->getName(), lookup->requiresADL());
    } else if (const auto* member = dyn_cast<CXXDependentScopeMemberExpr>(node)) {
      Note(member->getMember(), false);
    } else if (const auto* scoped = dyn_cast<DependentScopeDeclRefExpr>(node)) {
      Note(scoped->getDeclName(), false);
    } else if (const auto* known = dyn_cast<DeclRefExpr>(node)) {
      Note(known->getDecl()->getDeclName(), false);
    } else if (const auto* binary = dyn_cast<BinaryOperator>(node)) {
      NoteOperator(*node, BinaryOperator::getOverloadedOperator(binary->getOpcode()));
    } else if (const auto* unary = dyn_cast<UnaryOperator>(node)) {
      NoteOperator(*node, UnaryOperator::getOverloadedOperator(unary->getOpcode()));
    } else if (const auto* fold = dyn_cast<CXXFoldExpr>(node)) {
      NoteOperator(*node, BinaryOperator::getOverloadedOperator(fold->getOperator()));
    } else if (const auto* call = dyn_cast<CXXOperatorCallExpr>(node)) {
      NoteOperator(*node, call->getOperator());
    }
    return true;
  }

  bool VisitTypeLoc(clang::TypeLoc type) {
    AddTags(type.getType(), names_.mentioned);
    return true;
  }

  bool TraverseDecl(clang::Decl* declaration) {
    if (declaration != nullptr) operators_ = &declaration->getASTContext().DeclarationNames;
    return RecursiveASTVisitor::TraverseDecl(declaration);
  }

 private:
  void Note(clang::DeclarationName name, bool by_arguments) {
    names_.all.insert(name);
    if (by_arguments) names_.by_arguments.insert(name);
  }

  void NoteOperator(const clang::Expr& node, clang::OverloadedOperatorKind kind) {
    using namespace clang;
    if (!node.isTypeDependent() || kind == OO_None) return;
    Note(operators_->getCXXOperatorName(kind), true);
    // As != is rewritten to ==, and < to <=>.
    if (const OverloadedOperatorKind other = getRewrittenOverloadedOperator(kind); other != OO_None)
      Note(operators_->getCXXOperatorName(other), true);
  }

  OpenNames& names_;
  clang::DeclarationNameTable* operators_ = nullptr;
};

const clang::Decl* PatternOf(const clang::Decl& entity) {
  if (const auto* record = dyn_cast<clang::CXXRecordDecl>(&entity))
    return record->getTemplateInstantiationPattern();
  if (const auto* function = dyn_cast<clang::FunctionDecl>(&entity))
    return function->getTemplateInstantiationPattern(/*ForDefinition=*/false);
  const auto* variable = dyn_cast<clang::VarDecl>(&entity);
  return variable == nullptr ? nullptr : variable->getTemplateInstantiationPattern();
}

// Functions that are alike in namespace, name and number of parameters count as one.
class FriendCensus {
 public:
  void Add(const clang::Decl& declaration) {
    if (IsStandard(declaration)) return;
    const auto* befriended = dyn_cast<clang::FriendDecl>(&declaration);
    const clang::Decl* named = befriended != nullptr ? befriended->getFriendDecl() : &declaration;
    const clang::FunctionDecl* function = named == nullptr ? nullptr : named->getAsFunction();
    if (function == nullptr)
      return ForEachMember(declaration, [&](const clang::Decl& member) { Add(member); });
    if (function->isCXXClassMember()) return;
    const Key key{function->getDeclContext()->getEnclosingNamespaceContext(),
                  function->getDeclName(), function->getNumParams()};
    if (!function->isThisDeclarationADefinition()) {
      const clang::FunctionDecl* definition = function->getDefinition();
      if (definition == nullptr || IsInjected(*definition)) declared_.insert(key);
    } else if (IsInjected(*function)) {
      injected_.insert(key);
    }
  }

  bool HasInjection() const {
    return std::ranges::any_of(injected_, [&](const Key& key) { return declared_.contains(key); });
  }

 private:
  using Key = std::tuple<const clang::DeclContext*, clang::DeclarationName, unsigned>;

  static bool IsInjected(const clang::FunctionDecl& definition) {
    const auto* home = dyn_cast<clang::CXXRecordDecl>(definition.getLexicalDeclContext());
    if (home == nullptr || (!home->isTemplated() && !home->getTemplateInstantiationPattern()))
      return false;
    Tags taken;
    for (const clang::ParmVarDecl* each : definition.parameters()) AddTags(each->getType(), taken);
    return !taken.contains(home->getCanonicalDecl());
  }

  std::set<Key> declared_, injected_;
};

}  // namespace

void AddTags(clang::QualType type, Tags& tags) {
  if (type.isNull()) return;
  const clang::Type& bare = *type.getCanonicalType()->getBaseElementTypeUnsafe();
  AddTags(bare.getPointeeType(), tags);
  if (const clang::TagDecl* tag = bare.getAsTagDecl()) {
    AddTag(*tag, tags);
  } else if (const auto* member = dyn_cast<clang::MemberPointerType>(&bare)) {
    AddTags(clang::QualType(member->getClass(), 0), tags);
  } else if (const auto* function = dyn_cast<clang::FunctionProtoType>(&bare)) {
    AddTags(function->getReturnType(), tags);
    for (const clang::QualType parameter : function->param_types()) AddTags(parameter, tags);
  } else if (const auto* open = dyn_cast<clang::TemplateSpecializationType>(&bare)) {
    AddTemplate(open->getTemplateName().getAsTemplateDecl(), tags);
    AddTags(open->template_arguments(), tags);
  }
}

void AddTags(llvm::ArrayRef<clang::TemplateArgument> arguments, Tags& tags) {
  using Argument = clang::TemplateArgument;
  for (const Argument& argument : arguments) {
    if (argument.getKind() == Argument::Type) {
      AddTags(argument.getAsType(), tags);
    } else if (argument.getKind() == Argument::Pack) {
      AddTags(argument.getPackAsArray(), tags);
    } else if (argument.getKind() == Argument::Template) {
      AddTemplate(argument.getAsTemplate().getAsTemplateDecl(), tags);
    } else {
      AddTags(argument.getNonTypeTemplateArgumentType(), tags);
    }
  }
}

void OpenNames::Add(const clang::Decl& entity) {
  const clang::Decl* pattern = PatternOf(entity);
  NameFinder(*this).TraverseDecl(const_cast<clang::Decl*>(pattern != nullptr ? pattern : &entity));
}

bool InjectsFriends(const clang::TranslationUnitDecl& unit) {
  FriendCensus census;
  ForEachOuterDeclaration(unit, [&](const clang::Decl& declaration) { census.Add(declaration); });
  return census.HasInjection();
}

bool IsStandard(const clang::Decl& declaration) {
  const clang::NamespaceDecl* outermost = nullptr;
  for (const clang::DeclContext* scope = declaration.getDeclContext(); scope != nullptr;
       scope = scope->getParent()) {
    if (const auto* space = dyn_cast<clang::NamespaceDecl>(scope)) outermost = space;
  }
  return outermost != nullptr &&
         (outermost->getName() == "std" || outermost->getName().starts_with("__")) &&
         declaration.getASTContext().getSourceManager().isInSystemHeader(declaration.getLocation());
}

}  // namespace patchsieve
