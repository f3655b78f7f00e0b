#include "instrument/early_questions.h"

#include <clang/AST/ASTMutationListener.h>
#include <clang/AST/Attr.h>
#include <clang/Lex/Lexer.h>
#include <clang/Sema/ExternalSemaSource.h>
#include <clang/Sema/Sema.h>
#include <clang/Sema/SemaConsumer.h>
#include <clang/Sema/TemplateDeduction.h>
#include <clang/Sema/TemplateInstCallback.h>

#include <algorithm>

#include "instrument/body.h"
#include "instrument/comparer.h"
#include "instrument/template_uses.h"

namespace patchsieve {
namespace {

using llvm::dyn_cast;
using Step = clang::Sema::CodeSynthesisContext;

// The templates that one of the question's variable spans was the first to use.
struct Asked {
  clang::SourceLocation when;  // How far the unit had been read.
  std::set<const clang::Decl*> entities;
  Tags arguments, incomplete;
};

// Aliases and default arguments are worked out anew at each use.
bool IsRemembered(const Step& step) {
  return llvm::is_contained(
             {Step::TemplateInstantiation, Step::DefaultFunctionArgumentInstantiation,
              Step::ExplicitTemplateArgumentSubstitution, Step::DeducedTemplateArgumentSubstitution,
              Step::ExceptionSpecInstantiation, Step::ConstraintsCheck,
              Step::ConstraintSubstitution},
             step.Kind) &&
         !llvm::isa_and_nonnull<clang::TypeAliasTemplateDecl>(step.Entity);
}

// Follows Clang's instantiations. It is an external source only to hear of incomplete types.
class Recorder : public clang::ExternalSemaSource {
 public:
  Recorder(const clang::Sema& sema, const Question& question) : sema_(sema), question_(question) {}

  void Begin(const Step& step) {
    Frame frame = stack_.empty() ? Frame{} : stack_.back();
    if (!frame.span) frame.span = SpanBehind(step.PointOfInstantiation);
    frame.is_remembered |= IsRemembered(step);
    stack_.push_back(frame);
    Asked* asked = step.Kind == Step::Memoization ? nullptr : Current();
    if (asked == nullptr) return;
    Tags tags;
    if (step.Entity != nullptr) asked->entities.insert(step.Entity);
    if (step.Kind != Step::DeclaringSpecialMember) AddTags(step.template_arguments(), tags);
    for (const clang::Decl* each = step.Entity; each != nullptr;
         each = llvm::cast_or_null<clang::Decl>(each->getDeclContext()))
      AddTags(ArgumentsOf(*each), tags);
    Note(tags, *asked);
  }

  void End() { stack_.pop_back(); }

  bool MaybeDiagnoseMissingCompleteType(clang::SourceLocation, clang::QualType type) override {
    Tags tags;
    AddTags(type, tags);
    if (Asked* asked = Current()) Note(tags, *asked);
    return false;
  }

  std::optional<size_t> SpanOf(clang::SourceLocation location) {
    if (location.isInvalid()) return std::nullopt;
    const clang::SourceManager& sources = sema_.getSourceManager();
    const auto [file, offset] = sources.getDecomposedExpansionLoc(location);
    const auto [known, is_new] = is_target_.try_emplace(file);
    if (is_new) known->second = PathInProject(sources, file, question_.root) == question_.file;
    for (size_t n = 0; known->second && n < question_.variable.size(); ++n) {
      if (question_.variable[n].begin <= offset && offset < question_.variable[n].end) return n;
    }
    return std::nullopt;
  }

  // The span that holds this place, or that includes the header which does.
  std::optional<size_t> SpanBehind(clang::SourceLocation location) {
    const clang::SourceManager& sources = sema_.getSourceManager();
    while (location.isValid()) {
      if (const std::optional<size_t> span = SpanOf(location)) return span;
      if (sources.isInSystemHeader(location)) break;
      location = sources.getIncludeLoc(sources.getDecomposedExpansionLoc(location).first);
    }
    return std::nullopt;
  }

  std::map<size_t, Asked> TakeAsked() { return std::exchange(asked_, {}); }

 private:
  struct Frame {
    std::optional<size_t> span;
    bool is_remembered = false;
  };

  static llvm::ArrayRef<clang::TemplateArgument> ArgumentsOf(const clang::Decl& entity) {
    if (const auto* record = dyn_cast<clang::ClassTemplateSpecializationDecl>(&entity))
      return record->getTemplateArgs().asArray();
    if (const auto* variable = dyn_cast<clang::VarTemplateSpecializationDecl>(&entity))
      return variable->getTemplateArgs().asArray();
    const auto* function = dyn_cast<clang::FunctionDecl>(&entity);
    if (function == nullptr || function->getTemplateSpecializationArgs() == nullptr) return {};
    return function->getTemplateSpecializationArgs()->asArray();
  }

  static void Note(const Tags& tags, Asked& asked) {
    for (const clang::TagDecl* tag : tags) {
      asked.arguments.insert(tag);
      const clang::TagDecl* definition = tag->getDefinition();
      if (definition == nullptr || !definition->isCompleteDefinition())
        asked.incomplete.insert(tag);
    }
  }

  // Null outside the spans, and at the unit's end, where nothing can follow.
  Asked* Current() {
    const Frame frame = stack_.empty() ? Frame{} : stack_.back();
    auto* lexer = static_cast<clang::Lexer*>(sema_.getPreprocessor().getCurrentFileLexer());
    if (!frame.span || !frame.is_remembered || lexer == nullptr) return nullptr;
    return &asked_.try_emplace(*frame.span, Asked{lexer->getSourceLocation()}).first->second;
  }

  const clang::Sema& sema_;
  const Question& question_;
  llvm::DenseMap<clang::FileID, bool> is_target_;
  std::vector<Frame> stack_;
  std::map<size_t, Asked> asked_;
};

class Callback : public clang::TemplateInstantiationCallback {
 public:
  explicit Callback(Recorder& recorder) : recorder_(recorder) {}

  void initialize(const clang::Sema&) override {}
  void finalize(const clang::Sema&) override {}
  void atTemplateBegin(const clang::Sema&, const Step& step) override { recorder_.Begin(step); }
  void atTemplateEnd(const clang::Sema&, const Step&) override { recorder_.End(); }

 private:
  Recorder& recorder_;
};

// Looks through the rest of the unit for what would have changed one span's answers.
class Hindsight {
 public:
  Hindsight(clang::Sema& sema, Recorder& recorder, const Asked& asked)
      : sema_(sema), recorder_(recorder), asked_(asked), within_reach_(asked.arguments) {
    for (const clang::Decl* entity : asked.entities) names_.Add(*entity);
    within_reach_.merge(names_.mentioned);
    for (const clang::TagDecl* tag : asked.arguments) AddMembers(*tag);
  }

  bool Differs(const std::vector<const clang::FunctionDecl*>& functions) {
    return std::ranges::any_of(asked_.incomplete, [&](auto* tag) { return IsCompleted(*tag); }) ||
           std::ranges::any_of(functions, [&](auto* each) { return WasMissed(*each); }) ||
           std::ranges::any_of(asked_.entities, [&](const clang::Decl* entity) {
             return IsSpecialized<clang::ClassTemplateSpecializationDecl,
                                  clang::ClassTemplatePartialSpecializationDecl>(*entity) ||
                    IsSpecialized<clang::VarTemplateSpecializationDecl,
                                  clang::VarTemplatePartialSpecializationDecl>(*entity);
           });
  }

 private:
  void AddMembers(const clang::TagDecl& tag) {
    if (IsStandard(tag) || tag.getDefinition() == nullptr) return;
    for (const clang::Decl* member : tag.getDefinition()->decls()) {
      if (const auto* value = dyn_cast<clang::ValueDecl>(member))
        AddTags(value->getType(), within_reach_);
      if (const auto* type = dyn_cast<clang::TypeDecl>(member))
        AddTags(sema_.Context.getTypeDeclType(type), within_reach_);
    }
  }

  // What a variable span declares is no other patch's concern.
  bool IsLater(clang::SourceLocation location) {
    const clang::SourceManager& sources = sema_.getSourceManager();
    return location.isValid() && !recorder_.SpanOf(location) &&
           sources.isBeforeInTranslationUnit(asked_.when, sources.getExpansionLoc(location));
  }

  bool IsCompleted(const clang::TagDecl& tag) {
    const auto* record = llvm::dyn_cast_or_null<clang::CXXRecordDecl>(tag.getDefinition());
    return record != nullptr && record->getTemplateInstantiationPattern() == nullptr &&
           !recorder_.SpanOf(record->getLocation());
  }

  template <class Instance, class Partial>
  bool IsSpecialized(const clang::Decl& entity) {
    const auto* instance = dyn_cast<Instance>(&entity);
    if (instance == nullptr || llvm::isa<Partial>(instance)) return false;
    llvm::SmallVector<Partial*> partials;
    instance->getSpecializedTemplate()->getPartialSpecializations(partials);
    return std::ranges::any_of(partials, [&](Partial* partial) {
      clang::sema::TemplateDeductionInfo details(partial->getLocation());
      return IsLater(partial->getLocation()) &&
             sema_.DeduceTemplateArguments(partial, instance->getTemplateArgs().asArray(),
                                           details) == clang::TemplateDeductionResult::Success;
    });
  }

  bool WasMissed(const clang::FunctionDecl& function) {
    if (!names_.all.contains(function.getDeclName()) || !IsLater(function.getLocation()))
      return false;
    if (!function.isFirstDecl()) {
      const bool needs_body =
          function.isConstexpr() || function.getDeclaredReturnType()->getContainedAutoType();
      return needs_body && !function.isTemplated() && function.isThisDeclarationADefinition();
    }
    const clang::DeclContext* home = function.getDeclContext()->getEnclosingNamespaceContext();
    return names_.by_arguments.contains(function.getDeclName()) &&
           std::ranges::all_of(function.parameters(), [&](auto* each) { return MayGet(*each); }) &&
           std::ranges::any_of(within_reach_, [&](const clang::TagDecl* tag) {
             const clang::DeclContext* space = tag->getEnclosingNamespaceContext();
             return space->InEnclosingNamespaceSetOf(home) ||
                    home->InEnclosingNamespaceSetOf(space);
           });
  }

  // False only where the templates had no way to make an argument for it.
  bool MayGet(const clang::ParmVarDecl& parameter) const {
    const clang::Type* type = parameter.getType().getNonReferenceType().getTypePtr();
    const clang::TagDecl* tag = type->getPointeeOrArrayElementType()->getAsTagDecl();
    if (tag == nullptr || parameter.hasDefaultArg() || IsStandard(*tag) ||
        within_reach_.contains(tag->getCanonicalDecl()))
      return true;
    const auto* record = dyn_cast<clang::CXXRecordDecl>(tag);
    if (record == nullptr || !record->hasDefinition()) return false;
    return llvm::any_of(record->getDefinition()->decls(), [](const clang::Decl* member) {
      const auto* made = llvm::dyn_cast_or_null<clang::CXXConstructorDecl>(member->getAsFunction());
      return made != nullptr && made->getNumParams() > 0 && !made->isCopyOrMoveConstructor() &&
             made->getMinRequiredArguments() <= 1 && !made->isExplicit();
    });
  }

  clang::Sema& sema_;
  Recorder& recorder_;
  const Asked& asked_;
  OpenNames names_;
  Tags within_reach_;
};

bool RunsOutsideMain(const clang::Decl& instance) {
  if (IsStandard(instance)) return false;
  const auto* variable = dyn_cast<clang::VarDecl>(&instance);
  if (variable == nullptr)
    return instance.hasAttr<clang::ConstructorAttr>() || instance.hasAttr<clang::DestructorAttr>();
  variable = variable->getDefinition();
  return variable != nullptr && variable->isFileVarDecl() &&
         ((variable->hasInit() && !variable->hasConstantInitialization()) ||
          variable->needsDestruction(variable->getASTContext()) != clang::QualType::DK_none);
}

// Invalid for what no template has made.
clang::SourceLocation PointOfInstantiation(const clang::Decl& declaration) {
  if (const auto* function = dyn_cast<clang::FunctionDecl>(&declaration))
    return function->getPointOfInstantiation();
  const auto* variable = dyn_cast<clang::VarDecl>(&declaration);
  return variable == nullptr ? clang::SourceLocation() : variable->getPointOfInstantiation();
}

class Finder : public clang::SemaConsumer, public clang::ASTMutationListener {
 public:
  Finder(const Question& question, Answer& answer) : question_(question), answer_(answer) {}

  void InitializeSema(clang::Sema& sema) override {
    sema_ = &sema;
    recorder_ = llvm::makeIntrusiveRefCnt<Recorder>(sema, question_);
    sema.addExternalSource(recorder_.get());
    sema.TemplateInstCallbacks.push_back(std::make_unique<Callback>(*recorder_));
  }

  clang::ASTMutationListener* GetASTMutationListener() override {
    return question_.reads_all_bodies ? this : nullptr;
  }

  void CompletedTagDefinition(const clang::TagDecl* tag) override {
    if (const std::optional<size_t> span = SpanAtWork()) first_users_.emplace(tag, *span);
  }

  // A virtual function comes with its class's table: for GCC by the class's first use, and for
  // Clang by a constructor's.
  void DeclarationMarkedUsed(const clang::Decl* used) override {
    const clang::SourceLocation point = PointOfInstantiation(*used);
    if (point.isInvalid()) return;
    const auto* method = dyn_cast<clang::CXXMethodDecl>(used);
    std::optional<size_t> span = recorder_->SpanBehind(point);
    if (!span) span = SpanAtWork();
    if (!span && method != nullptr && method->isVirtual()) span = FirstUserOf(method->getParent());
    if (!span) return;
    first_users_.emplace(used, *span);
    if (llvm::isa<clang::CXXConstructorDecl>(used))
      first_users_.emplace(method->getParent(), *span);
  }

  void HandleTranslationUnit(clang::ASTContext& context) override {
    for (const auto& [instance, span] : first_users_) {
      if (RunsOutsideMain(*instance)) answer_.asks_early.insert(span);
    }
    const clang::TranslationUnitDecl& unit = *context.getTranslationUnitDecl();
    if (InjectsFriends(unit)) {
      for (size_t n = 0; n < question_.variable.size(); ++n) answer_.asks_early.insert(n);
      return;
    }
    std::vector<const clang::FunctionDecl*> functions;
    ForEachOuterDeclaration(unit, [&](const clang::Decl& declaration) {
      if (declaration.getAsFunction() != nullptr && !IsStandard(declaration))
        functions.push_back(declaration.getAsFunction());
    });
    for (const auto& [span, asked] : recorder_->TakeAsked()) {
      if (Hindsight(*sema_, *recorder_, asked).Differs(functions)) answer_.asks_early.insert(span);
    }
  }

 private:
  std::optional<size_t> FirstUserOf(const clang::Decl* instance) const {
    const auto found = first_users_.find(instance);
    return found == first_users_.end() ? std::nullopt : std::optional(found->second);
  }

  // An instance is made at the unit's end, so what it uses is traced back through its own use.
  std::optional<size_t> SpanAtWork() const {
    for (const Step& step : sema_->CodeSynthesisContexts) {
      if (const auto span = recorder_->SpanBehind(step.PointOfInstantiation)) return span;
      if (const auto span = FirstUserOf(step.Entity)) return span;
    }
    return std::nullopt;
  }

  const Question& question_;
  Answer& answer_;
  clang::Sema* sema_ = nullptr;
  llvm::IntrusiveRefCntPtr<Recorder> recorder_;
  std::map<const clang::Decl*, size_t> first_users_;  // Spans, by the instances that they bring in.
};

}  // namespace

std::unique_ptr<clang::ASTConsumer> MakeEarlyQuestionFinder(const Question& question,
                                                            Answer& answer) {
  return std::make_unique<Finder>(question, answer);
}

}  // namespace patchsieve
