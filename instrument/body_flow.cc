// Follows the ways through a body: to reads of unset variables, its end, and calls of itself.
#include <clang/AST/ExprCXX.h>
#include <clang/Analysis/Analyses/UninitializedValues.h>
#include <clang/Analysis/AnalysisDeclContext.h>
#include <clang/Analysis/AnyCall.h>
#include <clang/Analysis/CFG.h>

#include "instrument/body.h"

namespace patchsieve {
namespace {

using llvm::dyn_cast;

// A probe may hold many copies in one function, and an analysis asks that function for its body.
class Flow {
 public:
  Flow(const clang::FunctionDecl& function, const clang::CompoundStmt& block)
      : function_(const_cast<clang::FunctionDecl&>(function)),
        body_(function.getBody()),
        context_(nullptr, &function) {
    context_.getCFGBuildOptions().setAllAlwaysAdd();
    function_.setBody(const_cast<clang::CompoundStmt*>(&block));
  }
  Flow(const Flow&) = delete;
  Flow& operator=(const Flow&) = delete;
  ~Flow() { function_.setBody(body_); }

  clang::AnalysisDeclContext& context() { return context_; }

 private:
  clang::FunctionDecl& function_;
  clang::Stmt* body_;
  clang::AnalysisDeclContext context_;
};

struct ReadCounter : clang::UninitVariablesHandler {
  void handleUseOfUninitVariable(const clang::VarDecl* variable, const clang::UninitUse&) override {
    ++counts[variable->getNameAsString()];
  }

  std::map<std::string, int> counts;
};

bool IsSameOrOriginal(const clang::FunctionDecl& callee, const clang::FunctionDecl& function) {
  if (callee.getCanonicalDecl() == function.getCanonicalDecl()) return true;
  return callee.getIdentifier() != nullptr && function.getIdentifier() != nullptr &&
         function.getName().starts_with(callee.getName().str() + std::string(kPrivateMark)) &&
         callee.getType().getCanonicalType() == function.getType().getCanonicalType();
}

// In a template, a name or an operator may come to mean the function.
bool MayCall(const clang::Stmt& node, const clang::FunctionDecl& function) {
  if (const auto* names = dyn_cast<clang::OverloadExpr>(&node))
    return names->getName() == function.getDeclName();
  if (const auto* member = dyn_cast<clang::CXXDependentScopeMemberExpr>(&node))
    return member->getMember() == function.getDeclName();
  const auto* expression = dyn_cast<clang::Expr>(&node);
  if (expression == nullptr) return false;
  if (const auto* binary = dyn_cast<clang::BinaryOperator>(expression))
    return binary->isTypeDependent() && function.isOverloadedOperator() &&
           function.getOverloadedOperator() ==
               clang::BinaryOperator::getOverloadedOperator(binary->getOpcode());
  const std::optional<clang::AnyCall> call = clang::AnyCall::forExpr(expression);
  const auto* callee =
      call ? llvm::dyn_cast_or_null<clang::FunctionDecl>(call->getDecl()) : nullptr;
  return callee != nullptr && IsSameOrOriginal(*callee, function);
}

// Whether some way is known to lead through the block, past no step that `stops`.
bool ReachesExit(const clang::FunctionDecl& function, const clang::CompoundStmt& block,
                 llvm::function_ref<bool(const clang::Stmt&)> stops) {
  Flow flow(function, block);
  const clang::CFG* graph = flow.context().getCFG();
  if (graph == nullptr) return false;
  const auto is_stop = [&](const clang::CFGElement& element) {
    const std::optional<clang::CFGStmt> step = element.getAs<clang::CFGStmt>();
    return step && stops(*step->getStmt());
  };
  std::set<const clang::CFGBlock*> seen;
  for (std::vector<const clang::CFGBlock*> open = {&graph->getEntry()}; !open.empty();) {
    const clang::CFGBlock* here = open.back();
    open.pop_back();
    if (here->hasNoReturnElement() || llvm::any_of(*here, is_stop)) continue;
    for (const clang::CFGBlock* next : here->succs()) {
      if (next != nullptr && seen.insert(next).second) open.push_back(next);
    }
  }
  return seen.contains(&graph->getExit());
}

}  // namespace

std::map<std::string, int> UninitializedReads(const clang::FunctionDecl& function,
                                              const clang::CompoundStmt& block) {
  Flow flow(function, block);
  ReadCounter reads;
  clang::UninitVariablesAnalysisStats statistics{};
  if (const clang::CFG* graph = flow.context().getCFG())
    clang::runUninitializedVariablesAnalysis(function, *graph, flow.context(), reads, statistics);
  return reads.counts;
}

bool EndsWithoutReturn(const clang::FunctionDecl& function, const clang::CompoundStmt& block) {
  return OwesValue(function) && !function.isTemplated() &&
         !llvm::isa_and_nonnull<clang::ReturnStmt>(block.body_back());
}

bool MayRunOffEnd(const clang::FunctionDecl& function, const clang::CompoundStmt& block) {
  return EndsWithoutReturn(function, block) &&
         ReachesExit(function, block, [](const clang::Stmt& step) {
           return llvm::isa<clang::ReturnStmt, clang::CXXThrowExpr>(step);
         });
}

bool MayOnlyRecurse(const clang::FunctionDecl& function, const clang::CompoundStmt& block) {
  const auto calls_itself = [&](const clang::Stmt& step) { return MayCall(step, function); };
  if (!AnyNode(&block, calls_itself)) return false;
  // Which branches a template has is known only for each instance.
  if (function.isTemplated()) return true;
  return !ReachesExit(function, block, calls_itself);
}

}  // namespace patchsieve
