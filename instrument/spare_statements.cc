// Finds the statements that a copy of a function can do without.
#include <clang/AST/ASTContext.h>
#include <clang/AST/Expr.h>
#include <clang/Lex/Lexer.h>

#include <algorithm>

#include "instrument/body.h"

namespace patchsieve {
namespace {

class SpareFinder {
 public:
  SpareFinder(const clang::FunctionDecl& function, const BodyFacts& facts)
      : context_(function.getASTContext()),
        unset_(facts.unset),
        keeps_jumps_(!unset_.empty() || MayHaveOpenEnd(function)),
        body_(context_.getSourceManager().getDecomposedLoc(function.getBody()->getBeginLoc())) {
    Visit(function.getBody(), false);
  }

  void AddTo(Function& described) {
    std::ranges::sort(spans_);
    for (const auto& [span, sets] : spans_) {
      described.spare_statements.push_back(span);
      if (sets) described.setting_statements.insert(span);
    }
  }

 private:
  // What ties a statement to the code around it.
  struct Ties {
    bool name = false, open_case = false, sets = false;
  };

  static bool SharesName(const clang::Stmt& node) {
    using namespace clang;
    if (const auto* name = dyn_cast<DeclRefExpr>(&node)) {
      // In old C a call declares its function.
      const auto* callee = dyn_cast<FunctionDecl>(name->getDecl());
      return callee != nullptr && callee->isImplicit() && callee->getIdentifier() != nullptr &&
             !callee->getName().starts_with("__builtin");
    }
    return isa<LabelStmt, GotoStmt, IndirectGotoStmt, AddrLabelExpr, AsmStmt>(node);
  }

  static bool MayHaveOpenEnd(const clang::FunctionDecl& function) {
    const auto* block = llvm::dyn_cast<clang::CompoundStmt>(function.getBody());
    return block != nullptr && EndsWithoutReturn(function, *block);
  }

  bool DecidesWhatIsSet(const clang::Stmt& node) const {
    using namespace clang;
    if (const auto* name = dyn_cast<DeclRefExpr>(&node))
      return unset_.contains(dyn_cast<VarDecl>(name->getDecl()));
    return keeps_jumps_ && isa<ReturnStmt, BreakStmt, ContinueStmt>(node);
  }

  Ties Visit(const clang::Stmt* node, bool in_block) {
    using namespace clang;
    if (node == nullptr) return {};
    Ties ties{SharesName(*node), isa<SwitchCase>(node), DecidesWhatIsSet(*node)};
    const size_t known = spans_.size();
    const bool is_label = isa<LabelStmt, SwitchCase>(node);
    for (const Stmt* child : node->children()) {
      const bool is_value = isa<CaseStmt>(node) && child != cast<CaseStmt>(node)->getSubStmt();
      const Ties inner =
          Visit(child, isa<CompoundStmt>(node) || (is_label && in_block && !is_value));
      ties.name |= inner.name;
      ties.sets |= inner.sets;
      ties.open_case |= inner.open_case && !isa<SwitchStmt>(node);
    }
    // The statements of a lambda or a statement expression decide its type.
    if (isa<Expr, DeclStmt>(node)) spans_.resize(known);
    if (in_block && !ties.name && !ties.open_case && !isa<DeclStmt, NullStmt, AttributedStmt>(node))
      Add(*node, ties.sets);
    return ties;
  }

  void Add(const clang::Stmt& node, bool sets) {
    const clang::SourceManager& sources = context_.getSourceManager();
    const clang::LangOptions& language = context_.getLangOpts();
    clang::SourceLocation begin = node.getBeginLoc(), last = node.getEndLoc();
    if (begin.isInvalid() || last.isInvalid() ||
        (begin.isMacroID() &&
         !clang::Lexer::isAtStartOfMacroExpansion(begin, sources, language, &begin)) ||
        (last.isMacroID() &&
         !clang::Lexer::isAtEndOfMacroExpansion(last, sources, language, &last)))
      return;
    const auto [file, from] = sources.getDecomposedLoc(begin);
    const auto [last_file, to] = sources.getDecomposedLoc(last);
    if (file != body_.first || last_file != file) return;
    const size_t end = to + clang::Lexer::MeasureTokenLength(last, sources, language);
    spans_.emplace_back(Span{from - body_.second, end - body_.second}, sets);
  }

  const clang::ASTContext& context_;
  const std::set<const clang::VarDecl*>& unset_;
  bool keeps_jumps_;
  std::pair<clang::FileID, unsigned> body_;
  std::vector<std::pair<Span, bool>> spans_;
};

}  // namespace

void FindSpareStatements(const clang::FunctionDecl& function, const BodyFacts& facts,
                         Function& described) {
  SpareFinder(function, facts).AddTo(described);
}

}  // namespace patchsieve
