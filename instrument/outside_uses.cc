#include "instrument/outside_uses.h"

#include <clang/AST/ASTContext.h>
#include <clang/AST/ASTMutationListener.h>
#include <clang/AST/Attr.h>
#include <clang/AST/Mangle.h>
#include <clang/Basic/Builtins.h>
#include <clang/Sema/Sema.h>
#include <clang/Sema/SemaConsumer.h>

#include "instrument/template_uses.h"

namespace patchsieve {
namespace {

// A body that is only there to be inlined, as after a bare `inline` in C, makes no symbol.
bool IsLeftToLink(const clang::FunctionDecl& function) {
  if (function.isPureVirtual() || function.isTrivial() || IsStandard(function)) return false;
  const clang::FunctionDecl* definition = function.getDefinition();
  if (definition == nullptr) definition = function.getTemplateInstantiationPattern();
  if (definition == nullptr || !definition->isThisDeclarationADefinition()) return true;
  return !definition->hasAttr<clang::AlwaysInlineAttr>() &&
         function.getASTContext().GetGVALinkageForFunction(
             function.isDefined() ? definition : &function) == clang::GVA_AvailableExternally;
}

class OutsideUseFinder : public clang::SemaConsumer, public clang::ASTMutationListener {
 public:
  explicit OutsideUseFinder(std::set<std::string>& symbols) : symbols_(symbols) {}

  void InitializeSema(clang::Sema& sema) override { sema_ = &sema; }
  clang::ASTMutationListener* GetASTMutationListener() override { return this; }

  void DeclarationMarkedUsed(const clang::Decl* used) override {
    if (const auto* value = llvm::dyn_cast<clang::ValueDecl>(used)) used_.push_back(value);
  }

  void HandleTranslationUnit(clang::ASTContext& context) override {
    // A class's table lies where its first function that is not inline is defined.
    for (const auto& [record, needs_table] : sema_->VTablesUsed) {
      if (record->isInvalidDecl() || !record->hasDefinition()) continue;
      if (const clang::CXXMethodDecl* key = context.getCurrentKeyFunction(record))
        used_.push_back(key);
    }
    clang::ASTNameGenerator names(context);
    for (const clang::ValueDecl* used : used_) {
      if (used->isInvalidDecl() || used->isTemplated() || used->isWeak()) continue;
      const auto* function = llvm::dyn_cast<clang::FunctionDecl>(used);
      const auto* variable = llvm::dyn_cast<clang::VarDecl>(used);
      const unsigned builtin = function != nullptr ? function->getBuiltinID() : 0;
      if (builtin != 0 && !context.BuiltinInfo.isPredefinedLibFunction(builtin)) {
        // Such as __builtin_pow, which calls libm unless it is folded.
        llvm::StringRef name = context.BuiltinInfo.getName(builtin);
        if (context.BuiltinInfo.isConstWithoutErrnoAndExceptions(builtin) &&
            name.consume_front("__builtin_"))
          symbols_.insert(name.str());
      } else if (function != nullptr ? IsLeftToLink(*function)
                                     : variable != nullptr && !variable->hasDefinition()) {
        symbols_.insert(names.getName(used));
      }
    }
  }

 private:
  std::set<std::string>& symbols_;
  const clang::Sema* sema_ = nullptr;
  std::vector<const clang::ValueDecl*> used_;
};

}  // namespace

std::unique_ptr<clang::ASTConsumer> MakeOutsideUseFinder(std::set<std::string>& symbols) {
  return std::make_unique<OutsideUseFinder>(symbols);
}

}  // namespace patchsieve
