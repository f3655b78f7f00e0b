// Says what a declaration outside functions can do to code that does not name it.
#include <clang/AST/ASTContext.h>
#include <clang/AST/Attr.h>
#include <clang/AST/DeclFriend.h>
#include <clang/AST/DeclTemplate.h>

#include "instrument/body.h"

namespace patchsieve {
namespace {

using llvm::dyn_cast;
using llvm::isa;

bool RunsCode(const clang::VarDecl& variable) {
  clang::ASTContext& context = variable.getASTContext();
  if (!context.getLangOpts().CPlusPlus || variable.isConstexpr() ||
      variable.isThisDeclarationADefinition() == clang::VarDecl::DeclarationOnly)
    return false;
  const clang::Expr* value = variable.getInit();
  return variable.isTemplated() || variable.needsDestruction(context) != clang::QualType::DK_none ||
         (value != nullptr &&
          (value->isValueDependent() ||
           !value->isConstantInitializer(context, variable.getType()->isReferenceType())));
}

bool ShapesObjects(const clang::Decl& member) {
  const auto* method = dyn_cast<clang::CXXMethodDecl>(&member);
  const auto* record = dyn_cast<clang::RecordDecl>(&member);
  return isa<clang::FieldDecl>(member) || (method != nullptr && method->isVirtual()) ||
         (record != nullptr && record->isAnonymousStructOrUnion());
}

// A friend's body defines a function outside the class.
bool DefinesFriendForAll(const clang::Decl& declaration) {
  const auto* function = dyn_cast<clang::FunctionDecl>(&declaration);
  return function != nullptr && function->getFriendObjectKind() != clang::Decl::FOK_None &&
         function->isThisDeclarationADefinition() && !IsPrivate(*function) &&
         llvm::none_of(function->parameters(), [](const clang::ParmVarDecl* parameter) {
           return llvm::StringRef(parameter->getType().getCanonicalType().getAsString())
               .contains(kPrivateMark);
         });
}

bool ActsByItself(const clang::Decl& declaration) {
  using namespace clang;
  if (const auto* pattern = dyn_cast<TemplateDecl>(&declaration))
    return pattern->getTemplatedDecl() != nullptr && ActsByItself(*pattern->getTemplatedDecl());
  if (const auto* befriended = dyn_cast<FriendDecl>(&declaration))
    return befriended->getFriendDecl() != nullptr && ActsByItself(*befriended->getFriendDecl());
  if (const auto* record = dyn_cast<CXXRecordDecl>(&declaration)) {
    return llvm::any_of(record->decls(), [](const Decl* member) {
      return !member->isImplicit() && ActsByItself(*member);
    });
  }
  const auto* variable = dyn_cast<VarDecl>(&declaration);
  return (variable != nullptr && RunsCode(*variable)) || isa<FileScopeAsmDecl>(declaration) ||
         DefinesFriendForAll(declaration) ||
         llvm::any_of(declaration.attrs(), [](const Attr* attribute) {
           return isa<ConstructorAttr, DestructorAttr, SectionAttr, AliasAttr, IFuncAttr,
                      AsmLabelAttr, WeakAttr, WeakRefAttr>(attribute);
         });
}

}  // namespace

void ForEachOuterDeclaration(const clang::DeclContext& scope,
                             const std::function<void(const clang::Decl&)>& visit) {
  for (const clang::Decl* declaration : scope.decls()) {
    if (isa<clang::NamespaceDecl, clang::LinkageSpecDecl>(declaration)) {
      ForEachOuterDeclaration(*llvm::cast<clang::DeclContext>(declaration), visit);
    } else if (!declaration->isImplicit()) {
      visit(*declaration);
    }
  }
}

void ForEachMember(const clang::Decl& declaration,
                   const std::function<void(const clang::Decl&)>& visit) {
  const auto* pattern = dyn_cast<clang::ClassTemplateDecl>(&declaration);
  const auto* record = pattern != nullptr ? pattern->getTemplatedDecl()
                                          : dyn_cast<clang::CXXRecordDecl>(&declaration);
  // An instantiation's members stand where the template's do.
  if (record != nullptr && record->getTemplateInstantiationPattern() == nullptr)
    ForEachOuterDeclaration(*record, visit);
}

bool ActsUnused(const clang::Decl& declaration) {
  return ActsByItself(declaration) || !FactsOf(declaration).lasting.empty();
}

bool IsLinked(const clang::Decl& declaration) {
  const auto* named = dyn_cast<clang::NamedDecl>(&declaration);
  if (!isa<clang::FunctionDecl, clang::VarDecl>(declaration) || named->isCXXClassMember() ||
      isa<clang::VarTemplateSpecializationDecl>(named))
    return false;
  // GCC exports these from an anonymous namespace too.
  return named->isExternallyVisible() ||
         (named->isInAnonymousNamespace() && named->getDeclContext()->isExternCContext());
}

bool IsPrivate(const clang::Decl& declaration) {
  using namespace clang;
  if (ShapesObjects(declaration) || isa<UsingEnumDecl>(declaration)) return false;
  const auto is_private = [](const Decl* each) { return IsPrivate(*each); };
  if (const auto* choices = dyn_cast<EnumDecl>(&declaration);
      choices != nullptr && !choices->isScoped() &&
      !llvm::all_of(choices->enumerators(), is_private))
    return false;
  const auto* named = dyn_cast<NamedDecl>(&declaration);
  if (named == nullptr) return isa<StaticAssertDecl, EmptyDecl>(declaration);
  const auto* tag = dyn_cast<TagDecl>(named);
  // A first mention declares a tag for all, as in `struct node *next;`, but a later one does not.
  if (tag != nullptr && (tag->getIdentifier() == nullptr ||
                         (!tag->isCompleteDefinition() && tag->getPreviousDecl() != nullptr)))
    return true;
  return named->getIdentifier() != nullptr && named->getName().contains(kPrivateMark);
}

}  // namespace patchsieve
