// Turns Clang's tree of a body into an Outline.
#include <clang/AST/ASTContext.h>
#include <clang/AST/ExprCXX.h>
#include <clang/AST/StmtCXX.h>
#include <clang/Lex/Lexer.h>

#include <algorithm>

#include "instrument/body.h"
#include "instrument/lexer.h"

namespace patchsieve {
namespace {

using clang::Stmt;
using llvm::dyn_cast;
using llvm::isa;

// In C it lives to the end of the block, like a variable.
bool IsCompoundLiteral(const Stmt& node) { return isa<clang::CompoundLiteralExpr>(node); }

// In C, a type that is defined in a cast or a sizeof belongs to the enclosing block.
bool DeclaresInExpression(std::span<const clang::Token> tokens) {
  using namespace clang::tok;
  std::vector<TokenKind> open;
  for (size_t at = 0; at + 2 < tokens.size(); ++at) {
    if (tokens[at].isOneOf(l_paren, l_brace)) open.push_back(tokens[at].getKind());
    if (tokens[at].isOneOf(r_paren, r_brace) && !open.empty()) open.pop_back();
    if (!tokens[at].isOneOf(kw_enum, kw_struct, kw_union) || open.empty() || open.back() != l_paren)
      continue;
    if (tokens[at + 1].is(identifier) ? tokens[at + 2].is(l_brace) : tokens[at].is(kw_enum))
      return true;
  }
  return false;
}

// It completes or overloads an earlier declaration of its block, which in an inner block it hides.
bool MayExtendEarlier(const clang::Decl* declaration) {
  return isa<clang::FunctionDecl, clang::UsingDecl>(declaration) ||
         (isa<clang::TagDecl>(declaration) && declaration->getPreviousDecl() != nullptr);
}

// A block's statements, with each label as a statement of its own.
std::vector<const Stmt*> Flatten(const clang::CompoundStmt& block) {
  std::vector<const Stmt*> flat;
  for (const Stmt* node : block.body()) {
    while (node != nullptr) {
      flat.push_back(node);
      const auto* label = dyn_cast<clang::LabelStmt>(node);
      const auto* choice = dyn_cast<clang::SwitchCase>(node);
      node = label ? label->getSubStmt() : choice ? choice->getSubStmt() : nullptr;
    }
  }
  return flat;
}

struct Parts {
  const clang::Expr* condition = nullptr;
  std::vector<const Stmt*> bodies;
};

Parts PartsOf(const Stmt& node) {
  if (const auto* branch = dyn_cast<clang::IfStmt>(&node)) {
    const bool at_run_time = !branch->isConstexpr() && !branch->isConsteval();
    return {at_run_time && !branch->getConditionVariable() ? branch->getCond() : nullptr,
            {branch->getThen(), branch->getElse()}};
  }
  if (const auto* loop = dyn_cast<clang::WhileStmt>(&node)) {
    return {loop->getConditionVariable() ? nullptr : loop->getCond(), {loop->getBody()}};
  }
  if (const auto* loop = dyn_cast<clang::ForStmt>(&node)) {
    return {loop->getConditionVariable() ? nullptr : loop->getCond(), {loop->getBody()}};
  }
  if (const auto* loop = dyn_cast<clang::DoStmt>(&node))
    return {loop->getCond(), {loop->getBody()}};
  if (const auto* loop = dyn_cast<clang::CXXForRangeStmt>(&node)) return {{}, {loop->getBody()}};
  if (const auto* choice = dyn_cast<clang::SwitchStmt>(&node)) return {{}, {choice->getBody()}};
  Parts parts;
  if (const auto* attempt = dyn_cast<clang::CXXTryStmt>(&node)) {
    parts.bodies.push_back(attempt->getTryBlock());
    for (unsigned n = 0; n < attempt->getNumHandlers(); ++n) {
      parts.bodies.push_back(attempt->getHandler(n)->getHandlerBlock());
    }
  }
  return parts;
}

}  // namespace

bool HasOpenCase(const Stmt* node) {
  if (node == nullptr || isa<clang::SwitchStmt, clang::Expr>(node)) return false;
  return isa<clang::SwitchCase>(node) || llvm::any_of(node->children(), HasOpenCase);
}

class Body::Builder {
 public:
  explicit Builder(const Body& body)
      : body_(body), raw_(Lex(body.text_)), has_labels_(HasLabel(&body.block_)) {}

  Statement Make(std::vector<const Stmt*> nodes, size_t first, size_t last) const {
    Statement statement{.begin = Begin(first), .end = body_.written_[last].second};
    for (const Stmt* node : nodes) {
      statement.has_open_case |= HasOpenCase(node);
      statement.has_label |= has_labels_ && HasLabel(node);
    }
    if (nodes.size() == 1) {
      statement.syntax = nodes[0]->getStmtClass();
      const auto* block = dyn_cast<clang::CompoundStmt>(nodes[0]);
      block != nullptr ? AddStatements(*block, last, statement) : AddParts(*nodes[0], statement);
    }
    statement.nodes = std::move(nodes);
    return statement;
  }

 private:
  static bool HasLabel(const Stmt* node) {
    return AnyNode(node, [](auto& n) { return isa<clang::LabelStmt>(n); });
  }

  // Whether no macro's expansion holds both this token and the next.
  bool GapAfter(size_t index) const {
    return body_.written_[index].second <= body_.written_[index + 1].first;
  }

  // A macro that expands to nothing belongs to the statement after it.
  size_t Begin(size_t first) const {
    if (first == 0) return 0;
    size_t at = TokenAt(raw_, body_.written_[first].first);
    while (raw_[at - 1].begin >= body_.written_[first - 1].second &&
           raw_[at - 1].kind != Token::Kind::kDirective) {
      --at;
    }
    return raw_[at].begin;
  }

  void AddStatements(const clang::CompoundStmt& block, size_t close, Statement& statement) const {
    if (block.getLBracLoc().isMacroID() || block.getRBracLoc().isMacroID()) return;
    // Each statement reaches to the next one's start, and so takes in its semicolon.
    const std::vector<const Stmt*> flat = Flatten(block);
    std::vector<size_t> starts;
    size_t previous = body_.index_.lookup(block.getLBracLoc());
    for (const Stmt* node : flat) {
      const auto found = body_.index_.find(node->getBeginLoc());
      if (found == body_.index_.end() || found->second <= previous) return;
      // Clang's range may leave out leading attributes.
      const clang::Token& before = body_.expanded_[found->second - 1];
      using namespace clang::tok;
      if (!before.isOneOf(semi, l_brace, r_brace, colon)) return;
      starts.push_back(previous = found->second);
    }
    starts.push_back(close);
    statement.kind = Statement::Kind::kBlock;
    for (size_t from = 0, to = 1; to <= flat.size(); ++to) {
      if (!GapAfter(starts[to] - 1)) continue;
      Statement part = Make({flat.data() + from, flat.data() + to}, starts[from], starts[to] - 1);
      for (const Stmt* node : part.nodes) NoteDeclarations(*node, starts[to], close, part);
      statement.parts.push_back(std::move(part));
      from = to;
    }
  }

  void NoteDeclarations(const Stmt& node, size_t next, size_t close, Statement& part) const {
    const auto* group = dyn_cast<clang::DeclStmt>(&node);
    if (group == nullptr && !(isa<clang::Expr>(node) && AnyNode(&node, IsCompoundLiteral))) return;
    part.declares = true;
    if (group == nullptr) return;
    part.may_extend_earlier |= llvm::any_of(group->decls(), MayExtendEarlier);
    for (const clang::Decl* declaration : group->decls()) {
      const auto* variable = dyn_cast<clang::VarDecl>(declaration);
      const clang::IdentifierInfo* name = variable ? variable->getIdentifier() : nullptr;
      for (size_t at = next; at < close; ++at) {
        const clang::Token& token = body_.expanded_[at];
        if (name == nullptr || (token.isAnyIdentifier() && token.getIdentifierInfo() == name)) {
          part.last_use = std::max(part.last_use, body_.written_[at].second);
        }
      }
    }
  }

  void AddParts(const Stmt& node, Statement& statement) const {
    const Parts parts = PartsOf(node);
    if (parts.bodies.empty()) return;
    statement.kind = Statement::Kind::kControl;
    // A woven condition is a statement expression, which would catch a break and end a lifetime.
    const auto fragile = [](auto& n) { return isa<clang::StmtExpr>(n) || IsCompoundLiteral(n); };
    if (parts.condition != nullptr && !AnyNode(parts.condition, fragile)) {
      if (AddPart(*parts.condition, 0, statement)) {
        statement.parts.back().kind = Statement::Kind::kCondition;
        AddOperands(*parts.condition, statement.parts.back());
      }
    }
    for (size_t n = 0; n < parts.bodies.size(); ++n) {
      if (parts.bodies[n] != nullptr) AddPart(*parts.bodies[n], static_cast<int>(n) + 1, statement);
    }
  }

  void AddOperands(const clang::Expr& node, Statement& condition) const {
    // A site around one operand would end the life of its temporaries before the other is read.
    const auto* whole = dyn_cast<clang::ExprWithCleanups>(&node);
    if (whole != nullptr && whole->cleanupsHaveSideEffects()) return;
    const auto* logic = dyn_cast<clang::BinaryOperator>(node.IgnoreImplicit());
    if (logic == nullptr || !logic->isLogicalOp() || logic->getOperatorLoc().isMacroID() ||
        logic->isTypeDependent()) {
      return;
    }
    const auto left = body_.TokensOf(*logic->getLHS()), right = body_.TokensOf(*logic->getRHS());
    if (!left || !right) return;
    condition.operands = {Make({logic->getLHS()}, left->first, left->second),
                          Make({logic->getRHS()}, right->first, right->second)};
    for (Statement& operand : condition.operands) operand.kind = Statement::Kind::kCondition;
  }

  bool AddPart(const Stmt& node, int role, Statement& parent) const {
    const auto tokens = body_.TokensOf(node);
    if (!tokens) return false;
    auto [first, last] = *tokens;
    using namespace clang::tok;
    const clang::Token& before = body_.expanded_[first - 1];
    if (!before.isOneOf(l_paren, r_paren, semi, kw_else, kw_do, kw_try)) return false;
    if (role != 0 && NeedsSemicolon(node) && !body_.IsSemicolon(++last)) return false;
    if (role == 0 && !body_.expanded_[last + 1].isOneOf(r_paren, semi)) return false;
    if (!GapAfter(first - 1) || !GapAfter(last)) return false;
    parent.parts.push_back(Make({&node}, first, last));
    parent.parts.back().role = role;
    return true;
  }

  // Whether Clang's range of the statement stops short of its semicolon.
  static bool NeedsSemicolon(const Stmt& node) {
    if (isa<clang::CompoundStmt, clang::NullStmt, clang::DeclStmt, clang::CXXTryStmt>(node)) {
      return false;
    }
    std::vector<const Stmt*> bodies = PartsOf(node).bodies;
    std::erase(bodies, nullptr);
    return bodies.empty() || isa<clang::DoStmt>(node) || NeedsSemicolon(*bodies.back());
  }

  const Body& body_;
  std::vector<Token> raw_;
  bool has_labels_;
};

Body::Body(const clang::FunctionDecl& function, const clang::CompoundStmt& block,
           std::span<const clang::Token> expanded, const clang::Preprocessor& preprocessor,
           const std::set<size_t>& builtin_macros)
    : function_(function),
      block_(block),
      expanded_(expanded),
      preprocessor_(preprocessor),
      builtin_macros_(builtin_macros) {
  const clang::SourceManager& sources = preprocessor.getSourceManager();
  file_offset_ = sources.getFileOffset(block.getLBracLoc());
  text_ = {sources.getCharacterData(block.getLBracLoc()),
           sources.getFileOffset(block.getRBracLoc()) + 1 - file_offset_};
  for (const clang::Token& token : expanded) {
    index_[token.getLocation()] = written_.size();
    const clang::CharSourceRange call = sources.getExpansionRange(token.getLocation());
    const size_t length =
        token.getLocation().isFileID() && !token.isAnnotation()
            ? token.getLength()
            : clang::Lexer::MeasureTokenLength(call.getEnd(), sources, preprocessor.getLangOpts());
    written_.emplace_back(sources.getFileOffset(call.getBegin()) - file_offset_,
                          sources.getFileOffset(call.getEnd()) + length - file_offset_);
  }
}

Outline Body::MakeOutline() const {
  Outline outline{text_, Builder(*this).Make({&block_}, 0, expanded_.size() - 1)};
  if (DeclaresInExpression(expanded_)) outline.body = {};
  const clang::SourceManager& sources = preprocessor_.getSourceManager();
  for (size_t at = 0; at < expanded_.size(); ++at) {
    if (clang::tok::isStringLiteral(expanded_[at].getKind()) &&
        sources.isWrittenInScratchSpace(sources.getSpellingLoc(expanded_[at].getLocation()))) {
      outline.stringified.push_back(written_[at]);
    }
  }
  outline.capture = [this](std::span<const Statement> parts) { return CaptureOf(*this, parts); };
  return outline;
}

std::optional<std::pair<size_t, size_t>> Body::TokensOf(const Stmt& node) const {
  const auto first = index_.find(node.getBeginLoc()), last = index_.find(node.getEndLoc());
  if (first == index_.end() || last == index_.end()) return std::nullopt;
  return std::pair(first->second, last->second);
}

std::optional<std::string> Body::Spell(size_t index) const {
  const clang::Token& token = expanded_[index];
  if (token.isAnnotation() || builtin_macros_.contains(file_offset_ + written_[index].first)) {
    return std::nullopt;
  }
  // A macro that names itself would be expanded a second time.
  if (token.isExpandDisabled()) {
    const clang::MacroInfo* macro = preprocessor_.getMacroInfo(token.getIdentifierInfo());
    if (macro == nullptr || macro->getNumTokens() != 1) return std::nullopt;
  }
  return preprocessor_.getSpelling(token);
}

}  // namespace patchsieve
