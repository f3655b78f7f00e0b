// Finds the loops that weaving can slow down many times over.
#include <clang/AST/ASTContext.h>
#include <clang/AST/Expr.h>
#include <clang/AST/StmtCXX.h>

#include "instrument/body.h"

namespace patchsieve {
namespace {

bool IsLoop(const clang::Stmt& node) {
  return llvm::isa<clang::ForStmt, clang::WhileStmt, clang::DoStmt, clang::CXXForRangeStmt>(node);
}

// `depth` counts the calls on the way here. In a callee, a return is no exit from the loop.
bool IsStraight(const clang::Stmt* node, int depth, std::set<const clang::FunctionDecl*>& callees) {
  constexpr int kMostDepth = 6;
  using namespace clang;
  if (node == nullptr) return true;
  if (depth == 0 && isa<BreakStmt, ReturnStmt, GotoStmt>(node)) return false;
  if (const auto* call = dyn_cast<CallExpr>(node); call != nullptr && !call->isTypeDependent()) {
    const FunctionDecl* callee = call->getDirectCallee();
    const Stmt* body = callee == nullptr ? nullptr : callee->getBody(callee);
    if (body == nullptr && (callee == nullptr || callee->getBuiltinID() == 0)) return false;
    if (body != nullptr && callees.insert(callee).second &&
        (depth == kMostDepth || !IsStraight(body, depth + 1, callees)))
      return false;
  }
  return llvm::all_of(node->children(),
                      [&](const Stmt* child) { return IsStraight(child, depth, callees); });
}

// Without an optimizer a site adds a few nanoseconds, which counts in any innermost loop.
bool IsTight(const clang::Stmt& loop, bool optimized) {
  std::set<const clang::FunctionDecl*> callees;
  return optimized ? IsStraight(&loop, 0, callees)
                   : !AnyNode(&loop, [&](auto& node) { return &node != &loop && IsLoop(node); });
}

}  // namespace

std::vector<Span> TightLoopsOf(const clang::FunctionDecl& function) {
  const clang::SourceManager& sources = function.getASTContext().getSourceManager();
  const size_t start = sources.getFileOffset(function.getBody()->getBeginLoc());
  std::vector<Span> spans;
  for (std::vector<const clang::Stmt*> open = {function.getBody()}; !open.empty();) {
    const clang::Stmt* node = open.back();
    open.pop_back();
    if (node == nullptr) continue;
    if (IsLoop(*node) && IsTight(*node, function.getLangOpts().Optimize)) {
      const clang::CharSourceRange range = sources.getExpansionRange(node->getSourceRange());
      spans.push_back({sources.getFileOffset(range.getBegin()) - start,
                       sources.getFileOffset(range.getEnd()) + 1 - start});
    } else {
      llvm::append_range(open, node->children());
    }
  }
  return spans;
}

}  // namespace patchsieve
