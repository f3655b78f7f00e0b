#include "instrument/comparer.h"

#include <clang/AST/ASTConsumer.h>
#include <clang/AST/ASTContext.h>
#include <clang/AST/Expr.h>
#include <clang/AST/Mangle.h>
#include <clang/Basic/DiagnosticSema.h>
#include <clang/Frontend/CompilerInstance.h>
#include <clang/Lex/PPCallbacks.h>

#include <algorithm>

#include "instrument/body.h"
#include "instrument/lexer.h"

namespace patchsieve {
namespace {

using llvm::dyn_cast;

// What is gathered while Clang reads the file. Offsets are in the file in question.
struct Observations {
  Observations(const clang::SourceManager& manager, const Question& asked)
      : sources(manager), question(asked) {}

  std::optional<size_t> OffsetOf(clang::SourceLocation location) {
    if (location.isInvalid()) return std::nullopt;
    const auto [file, offset] = sources.getDecomposedExpansionLoc(location);
    const auto [known, is_new] = is_target.try_emplace(file);
    if (is_new) known->second = PathInProject(sources, file, question.root) == question.file;
    return known->second ? std::optional<size_t>(offset) : std::nullopt;
  }

  const clang::SourceManager& sources;
  const Question& question;
  llvm::DenseMap<clang::FileID, bool> is_target;
  std::vector<clang::Token> tokens;
  llvm::DenseMap<clang::SourceLocation, size_t> braces;  // To their indexes in `tokens`.
  std::map<size_t, int> depth_changes;                   // By braces, those of macros too.
  std::set<size_t> errors;
  std::set<size_t> undeclared;  // Among the errors.
  std::set<size_t> doubts;      // Errors that a flag can turn off.
  bool gave_up = false;         // From then on, Clang reports no error.
  std::set<size_t> builtin_macros;
};

class ErrorWatcher : public clang::DiagnosticConsumer {
 public:
  explicit ErrorWatcher(std::shared_ptr<Observations> seen) : seen_(std::move(seen)) {}

  void HandleDiagnostic(clang::DiagnosticsEngine::Level level,
                        const clang::Diagnostic& diagnostic) override {
    if (level < clang::DiagnosticsEngine::Error) return;
    seen_->gave_up |= level == clang::DiagnosticsEngine::Fatal;
    const auto offset = seen_->OffsetOf(diagnostic.getLocation());
    if (!offset) return;
    if (!clang::DiagnosticIDs::isBuiltinWarningOrExtension(diagnostic.getID())) {
      seen_->errors.insert(*offset);
      if (diagnostic.getID() == clang::diag::err_undeclared_var_use &&
          diagnostic.getLocation().isFileID())
        seen_->undeclared.insert(*offset);
    } else if (IsLikelyError(diagnostic)) {
      seen_->doubts.insert(*offset);
    }
  }

 private:
  // In C, GCC only warns about these, unless an enum is taken for a pointer or the reverse.
  bool IsLikelyError(const clang::Diagnostic& diagnostic) const {
    const CompileCommand& command = seen_->question.command;
    bool likely = command.is_clang || command.language != "c";
    for (unsigned n = 0; n < diagnostic.getNumArgs(); ++n) {
      if (diagnostic.getArgKind(n) != clang::DiagnosticsEngine::ak_qualtype) continue;
      // NOLINTNEXTLINE(performance-no-int-to-ptr): this is how Clang passes a type.
      const auto* type = reinterpret_cast<const void*>(diagnostic.getRawArg(n));
      likely |= clang::QualType::getFromOpaquePtr(type)->isEnumeralType();
    }
    return likely;
  }

  std::shared_ptr<Observations> seen_;
};

class MacroWatcher : public clang::PPCallbacks {
 public:
  explicit MacroWatcher(std::shared_ptr<Observations> seen) : seen_(std::move(seen)) {}

  void MacroExpands(const clang::Token& name, const clang::MacroDefinition& definition,
                    clang::SourceRange, const clang::MacroArgs*) override {
    if (!definition.getMacroInfo()->isBuiltinMacro()) return;
    if (const auto offset = seen_->OffsetOf(name.getLocation()))
      seen_->builtin_macros.insert(*offset);
  }

 private:
  std::shared_ptr<Observations> seen_;
};

// C declares a function for a call that knows none. A built-in one has a prototype.
bool IsImplicitFunction(const clang::NamedDecl& named) {
  const auto* function = dyn_cast<clang::FunctionDecl>(&named);
  return function != nullptr && function->isImplicit() && !function->hasPrototype();
}

class Comparer : public clang::ASTConsumer {
 public:
  Comparer(clang::Preprocessor& preprocessor, std::shared_ptr<Observations> seen, Answer& answer)
      : preprocessor_(preprocessor), seen_(std::move(seen)), answer_(answer) {
    for (const BodyPair& pair : seen_->question.pairs) {
      wanted_.insert({pair.host_begin, pair.old_begin, pair.new_begin});
    }
  }

  bool shouldSkipFunctionBody(clang::Decl* function) override {
    constexpr size_t kLongestHeader = 4000;
    // An instance that only a patch makes has outside uses of its own.
    if (seen_->question.optimizes && function->isTemplated()) return false;
    const auto offset = seen_->OffsetOf(function->getLocation());
    if (!offset) return true;
    if (IsInHelper(*offset)) return false;
    const auto next = wanted_.lower_bound(*offset);
    return next == wanted_.end() || *next - *offset > kLongestHeader;
  }

  void HandleTranslationUnit(clang::ASTContext& context) override {
    ForEachDefinition(*context.getTranslationUnitDecl(), [&](const clang::FunctionDecl& function) {
      if (seen_->OffsetOf(function.getLocation())) FindBlocks(function, function.getBody());
    });
    for (const BodyPair& pair : seen_->question.pairs) answer_.comparisons.push_back(Compare(pair));
    if (!seen_->question.helpers.empty()) ExamineHelpers(*context.getTranslationUnitDecl());
  }

 private:
  struct Block {
    const clang::FunctionDecl* function = nullptr;
    const clang::CompoundStmt* node = nullptr;
    int count = 0;  // More than one where the file is included again.
  };

  struct Parsed {
    std::unique_ptr<Body> body;
    Outline outline;
    BodyFacts facts;
    std::map<std::string, int> uninitialized;
    bool may_run_off_end = false;
  };

  bool IsInHelper(size_t offset) const {
    return std::ranges::any_of(seen_->question.helpers, [&](const Span& helper) {
      return helper.begin <= offset && offset < helper.end;
    });
  }

  // Where the file spells a tag that a helper declares for all by mentioning it first, as in
  // `struct node *next;`. Without that helper, the next such mention would do so.
  std::set<size_t> MentionsOfNewTags(const clang::ASTContext& context) const {
    std::set<const clang::IdentifierInfo*> tags;
    for (const clang::Type* type : context.getTypes()) {
      if (!llvm::isa<clang::TagType>(type)) continue;
      const clang::TagDecl& first = *type->getAsTagDecl()->getFirstDecl();
      if (!first.getDeclContext()->getRedeclContext()->isFileContext()) continue;
      const auto offset = seen_->OffsetOf(first.getLocation());
      if (offset && IsInHelper(*offset) && first.getIdentifier() != nullptr && !IsPrivate(first))
        tags.insert(first.getIdentifier());
    }
    std::set<size_t> mentions;
    for (const clang::Token& token : seen_->tokens) {
      if (!token.is(clang::tok::identifier) || !tags.contains(token.getIdentifierInfo())) continue;
      if (const auto offset = seen_->OffsetOf(token.getLocation())) mentions.insert(*offset);
    }
    return mentions;
  }

  void ExamineHelpers(const clang::DeclContext& unit) {
    std::multimap<size_t, const clang::Decl*> declarations;
    ForEachOuterDeclaration(unit, [&](const clang::Decl& declaration) {
      const auto offset = seen_->OffsetOf(declaration.getLocation());
      if (!offset) return;
      declarations.emplace(*offset, &declaration);
      if (IsLinked(declaration) && IsPrivate(declaration))
        answer_.linked_helpers.insert(llvm::cast<clang::NamedDecl>(declaration).getNameAsString());
      if (IsInHelper(*offset)) return;
      ForEachMember(declaration, [&](const clang::Decl& member) {
        if (const auto at = seen_->OffsetOf(member.getLocation()))
          declarations.emplace(*at, &member);
      });
    });
    const std::set<size_t> tags = MentionsOfNewTags(unit.getParentASTContext());
    const auto examine = [&](const Span& helper) {
      const auto holds = [&](const std::set<size_t>& offsets) {
        return offsets.lower_bound(helper.begin) != offsets.lower_bound(helper.end);
      };
      const auto own = llvm::make_second_range(llvm::make_range(
          declarations.lower_bound(helper.begin), declarations.lower_bound(helper.end)));
      const auto any = [&](bool (*test)(const clang::Decl&)) {
        return llvm::any_of(own, [&](const clang::Decl* each) { return test(*each); });
      };
      if (seen_->gave_up || holds(seen_->errors)) return HelperFinding::kUnread;
      if (holds(tags) || any([](const clang::Decl& each) { return !IsPrivate(each); }) ||
          any(ActsUnused))
        return HelperFinding::kReachesOthers;
      const bool redeclares = any([](const clang::Decl& each) { return FactsOf(each).redeclares; });
      return redeclares ? HelperFinding::kRedeclares : HelperFinding::kPrivate;
    };
    std::ranges::transform(seen_->question.helpers, std::back_inserter(answer_.helpers), examine);
  }

  void FindBlocks(const clang::FunctionDecl& function, const clang::Stmt* node) {
    const auto* block = llvm::dyn_cast_or_null<clang::CompoundStmt>(node);
    if (block == nullptr) return;
    const auto offset = seen_->OffsetOf(block->getLBracLoc());
    if (offset && wanted_.contains(*offset)) {
      blocks_[*offset] = {&function, block, blocks_[*offset].count + 1};
      return;
    }
    for (const clang::Stmt* child : block->body()) FindBlocks(function, child);
  }

  Parsed Parse(size_t begin, size_t end, const std::vector<Span>& emptied) {
    const Block& block = blocks_[begin];
    const auto error = seen_->errors.lower_bound(begin);
    if (block.count != 1 || seen_->gave_up || (error != seen_->errors.end() && *error < end))
      return {};
    const auto open = seen_->braces.find(block.node->getLBracLoc());
    const auto close = seen_->braces.find(block.node->getRBracLoc());
    if (open == seen_->braces.end() || close == seen_->braces.end()) return {};
    if (seen_->OffsetOf(close->first) != end - 1) return {};
    const auto tokens =
        std::span(seen_->tokens).subspan(open->second, close->second + 1 - open->second);
    Parsed parsed{std::make_unique<Body>(*block.function, *block.node, tokens, preprocessor_,
                                         seen_->builtin_macros)};
    parsed.outline = parsed.body->MakeOutline();
    parsed.outline.emptied = emptied;
    parsed.facts = FactsOf(*block.node);
    if (!parsed.facts.unset.empty() && !block.function->isTemplated())
      parsed.uninitialized = UninitializedReads(*block.function, *block.node);
    parsed.may_run_off_end = MayRunOffEnd(*block.function, *block.node);
    return parsed;
  }

  std::optional<Undeclared> FirstUndeclared(const BodyPair& pair) {
    const clang::CompoundStmt* block = blocks_[pair.new_begin].node;
    const auto error = seen_->errors.lower_bound(pair.new_begin);
    if (block == nullptr || error == seen_->errors.end() || *error >= pair.new_end ||
        !seen_->undeclared.contains(*error)) {
      return std::nullopt;
    }
    const size_t offset = *error - pair.new_begin;
    const std::string_view body(seen_->sources.getCharacterData(block->getLBracLoc()),
                                pair.new_end - pair.new_begin);
    const std::vector<Token> tokens = Lex(body.substr(offset));
    // The arguments of a call may bring other scopes in.
    if (tokens.size() < 2 || tokens[1] == "(") return std::nullopt;
    return Undeclared{std::string(tokens[0].text), offset};
  }

  bool BracesPair(size_t begin, size_t end) const {
    int depth = 0;
    for (auto at = seen_->depth_changes.lower_bound(begin);
         at != seen_->depth_changes.end() && at->first < end; ++at) {
      depth += at->second;
      if (depth <= 0) return depth == 0 && at->first == end - 1;
    }
    return depth == 0;
  }

  Comparison Compare(const BodyPair& pair) {
    Comparison comparison{.unbalanced = !BracesPair(pair.new_begin, pair.new_end)};
    if (const clang::CompoundStmt* block = blocks_[pair.new_begin].node)
      comparison.outer_names = NamesDeclaredIn(*block);
    const auto [original, is_new] = originals_.try_emplace(pair.old_begin);
    if (is_new) original->second = Parse(pair.old_begin, pair.old_end, pair.abridgement.old_spans);
    const Parsed& before = original->second;
    Parsed after = Parse(pair.new_begin, pair.new_end, pair.abridgement.new_spans);
    after.outline.lacks_tail = pair.abridgement.lacks_tail;
    if (before.body && !after.body) comparison.undeclared = FirstUndeclared(pair);
    if (!before.body || !after.body) return comparison;
    comparison.understood = true;
    for (const clang::ParmVarDecl* parameter : before.body->function().parameters()) {
      if (after.body->Spells(parameter->getIdentifier()))
        comparison.old_parameters.insert(parameter->getNameAsString());
    }
    const auto doubts_in = [&](size_t begin, size_t end) {
      return std::distance(seen_->doubts.lower_bound(begin), seen_->doubts.lower_bound(end));
    };
    comparison.doubtful =
        doubts_in(pair.new_begin, pair.new_end) > doubts_in(pair.old_begin, pair.old_end);
    Place(before.outline, after.outline, comparison);
    comparison.same_return_type = before.body->function().getReturnType().getCanonicalType() ==
                                  after.body->function().getReturnType().getCanonicalType();
    comparison.same_type = before.body->function().getType().getCanonicalType() ==
                           after.body->function().getType().getCanonicalType();
    // Patches that can be captured share their runs anyway.
    const std::optional<Capture>& capture = comparison.placement.new_capture;
    if (!capture || !capture->callees.empty())
      comparison.fingerprint = after.body->Fingerprint(pair.abridgement.lacks_tail);
    NoteFacts(before, after, comparison);
    comparison.may_only_recurse =
        seen_->question.minds_warnings &&
        MayOnlyRecurse(after.body->function(), *blocks_[pair.new_begin].node);
    return comparison;
  }

  static void NoteFacts(const Parsed& before, const Parsed& after, Comparison& comparison) {
    const auto dropped = [&](auto BodyFacts::* part) {
      std::remove_cvref_t<decltype(before.facts.*part)> only_old;
      std::ranges::set_difference(before.facts.*part, after.facts.*part,
                                  std::inserter(only_old, only_old.end()));
      return only_old;
    };
    comparison.dropped_uses = dropped(&BodyFacts::uses);
    comparison.dropped_uses.merge(dropped(&BodyFacts::parameters));
    comparison.dropped_uses.merge(dropped(&BodyFacts::read_parameters));
    comparison.drops_on_demand = !dropped(&BodyFacts::on_demand).empty();
    for (const clang::NamedDecl* named : dropped(&BodyFacts::external))
      comparison.dropped_symbols.insert(
          clang::ASTNameGenerator(named->getASTContext()).getName(named));
    for (const clang::NamedDecl* named : after.facts.external) {
      if (IsImplicitFunction(*named) && !before.facts.external.contains(named))
        comparison.implicit_calls.insert(named->getNameAsString());
    }
    comparison.acts_by_presence = before.facts.acts_by_presence || after.facts.acts_by_presence ||
                                  before.facts.lasting != after.facts.lasting;
    comparison.redeclares = before.facts.redeclares || after.facts.redeclares;
    comparison.may_lose_result = after.may_run_off_end && !before.may_run_off_end;
    for (const auto& [name, count] : after.uninitialized) {
      const auto known = before.uninitialized.find(name);
      if (known == before.uninitialized.end() || known->second < count)
        comparison.uninitialized.insert(name);
    }
  }

  clang::Preprocessor& preprocessor_;
  std::shared_ptr<Observations> seen_;
  Answer& answer_;
  std::set<size_t> wanted_;
  std::map<size_t, Block> blocks_;
  std::map<size_t, Parsed> originals_;
};

}  // namespace

std::string PathInProject(const clang::SourceManager& sources, clang::FileID file,
                          const fs::path& root) {
  const clang::OptionalFileEntryRef entry = sources.getFileEntryRefForID(file);
  if (!entry) return {};
  std::error_code error;
  const fs::path path = fs::canonical(entry->getName().str(), error);
  return !error && IsWithin(path, root) ? path.lexically_relative(root).string() : "";
}

std::unique_ptr<clang::ASTConsumer> MakeComparer(clang::CompilerInstance& compiler,
                                                 const Question& question, Answer& answer) {
  auto seen = std::make_shared<Observations>(compiler.getSourceManager(), question);
  clang::Preprocessor& preprocessor = compiler.getPreprocessor();
  compiler.getFrontendOpts().SkipFunctionBodies = !question.reads_all_bodies;
  compiler.getDiagnostics().setClient(new ErrorWatcher(seen));
  preprocessor.addPPCallbacks(std::make_unique<MacroWatcher>(seen));
  preprocessor.setTokenWatcher([seen](const clang::Token& token) {
    const std::optional<size_t> offset = seen->OffsetOf(token.getLocation());
    if (!offset) return;
    if (token.isOneOf(clang::tok::l_brace, clang::tok::r_brace)) {
      seen->braces[token.getLocation()] = seen->tokens.size();
      seen->depth_changes[*offset] += token.is(clang::tok::l_brace) ? 1 : -1;
    }
    seen->tokens.push_back(token);
  });
  return std::make_unique<Comparer>(preprocessor, seen, answer);
}

}  // namespace patchsieve
