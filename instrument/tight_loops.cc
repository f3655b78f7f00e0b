// Finds the loops that weaving can slow down many times over.
#include <clang/AST/ASTContext.h>
#include <clang/AST/Expr.h>
#include <clang/AST/StmtCXX.h>

#include "instrument/body.h"

namespace patchsieve {

bool IsLoop(const clang::Stmt& node) {
  return llvm::isa<clang::ForStmt, clang::WhileStmt, clang::DoStmt, clang::CXXForRangeStmt>(node);
}

// `depth` counts the calls on the way here. In a callee, a return is no exit from the loop.
bool TightLoops::IsStraight(const clang::Stmt* node, int depth, Functions& callees) {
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

void TightLoops::Visit(const clang::FunctionDecl& function, const clang::Stmt* node) {
  if (node == nullptr) return;
  if (Functions callees; IsLoop(*node) && IsStraight(node, 0, callees)) {
    loops_.emplace(&function, node);
    for (const clang::FunctionDecl* callee : callees) {
      const clang::FunctionDecl* pattern = callee->getTemplateInstantiationPattern();
      const clang::FunctionDecl* written =
          pattern != nullptr && pattern->doesThisDeclarationHaveABody() ? pattern : callee;
      if (!loops_.contains(written) ||
          std::prev(loops_.upper_bound(written))->second != written->getBody())
        loops_.emplace(written, written->getBody());
    }
    return;
  }
  for (const clang::Stmt* child : node->children()) Visit(function, child);
}

void TightLoops::Add(const clang::FunctionDecl& function) { Visit(function, function.getBody()); }

std::vector<Span> TightLoops::Of(const clang::FunctionDecl& function) const {
  const clang::SourceManager& sources = function.getASTContext().getSourceManager();
  const size_t start = sources.getFileOffset(function.getBody()->getBeginLoc());
  std::vector<Span> spans;
  for (auto [loop, end] = loops_.equal_range(&function); loop != end; ++loop) {
    const clang::CharSourceRange range = sources.getExpansionRange(loop->second->getSourceRange());
    spans.push_back({sources.getFileOffset(range.getBegin()) - start,
                     sources.getFileOffset(range.getEnd()) + 1 - start});
  }
  return spans;
}

}  // namespace patchsieve
