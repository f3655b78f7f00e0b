// Drives Clang for the two kinds of Question.
#include <clang/AST/ASTConsumer.h>
#include <clang/AST/Expr.h>
#include <clang/Basic/DiagnosticLex.h>
#include <clang/CodeGen/ModuleBuilder.h>
#include <clang/Frontend/CompilerInstance.h>
#include <clang/Frontend/FrontendAction.h>
#include <clang/Frontend/MultiplexConsumer.h>
#include <clang/Lex/PPCallbacks.h>
#include <clang/Lex/Preprocessor.h>
#include <clang/Sema/Sema.h>
#include <clang/Tooling/Tooling.h>
#include <llvm/ADT/StringExtras.h>
#include <llvm/IR/LLVMContext.h>

#include "core/files.h"
#include "instrument/body.h"
#include "instrument/comparer.h"
#include "instrument/early_questions.h"
#include "instrument/ir_effects.h"
#include "instrument/lexer.h"
#include "instrument/outside_uses.h"

namespace patchsieve {
namespace {

class MacroRecorder : public clang::PPCallbacks {
 public:
  MacroRecorder(const clang::Preprocessor& preprocessor, MacroTable& table)
      : preprocessor_(preprocessor), table_(table) {}

  void MacroDefined(const clang::Token& token, const clang::MacroDirective* directive) override {
    const clang::MacroInfo& macro = *directive->getMacroInfo();
    const std::string name = token.getIdentifierInfo()->getName().str();
    std::string text = name;
    if (macro.isFunctionLike()) {
      std::vector<std::string> names;
      for (const auto* parameter : macro.params()) names.push_back(parameter->getName().str());
      if (macro.isC99Varargs()) names.back().clear();
      text += "(" + llvm::join(names, ",") + (macro.isVariadic() ? "...)" : ")");
    }
    for (const clang::Token& each : macro.tokens()) text += preprocessor_.getSpelling(each);
    table_[name].insert(MacroKey(text));
  }

 private:
  const clang::Preprocessor& preprocessor_;
  MacroTable& table_;
};

class DeclarationWatcher : public clang::DiagnosticConsumer {
 public:
  DeclarationWatcher(const clang::CompilerInstance& compiler, UnitSummary& summary)
      : compiler_(compiler), summary_(summary) {}

  void HandleDiagnostic(clang::DiagnosticsEngine::Level level,
                        const clang::Diagnostic& diagnostic) override {
    // A use of what a missing header declares gets an error of its own.
    if (level < clang::DiagnosticsEngine::Error ||
        diagnostic.getID() == clang::diag::err_pp_file_not_found)
      return;
    summary_.lacks_declarations |= level == clang::DiagnosticsEngine::Fatal || !IsInClosedBody();
  }

 private:
  // No caller depends on such a body.
  bool IsInClosedBody() const {
    const clang::FunctionDecl* function =
        compiler_.hasSema() ? compiler_.getSema().getCurFunctionDecl() : nullptr;
    return function != nullptr && !function->isConstexpr() &&
           function->getDeclaredReturnType()->getContainedDeducedType() == nullptr;
  }

  const clang::CompilerInstance& compiler_;
  UnitSummary& summary_;
};

class Summarizer : public clang::ASTConsumer {
 public:
  Summarizer(const Question& question, clang::CodeGenerator& generator, UnitSummary& summary)
      : root_(question.root),
        annotated_(question.annotated),
        generator_(generator),
        summary_(summary) {}

  void HandleTranslationUnit(clang::ASTContext& context) override {
    const clang::SourceManager& sources = context.getSourceManager();
    ForEachDefinition(*context.getTranslationUnitDecl(), [&](const clang::FunctionDecl& function) {
      std::optional<Function> described = Describe(function);
      if (!described) return;
      const std::string& path =
          PathOf(sources, sources.getFileID(function.getBody()->getBeginLoc()));
      if (path.empty()) return;
      described->warns_unlike_copy |= IsAnnotated(function);
      BodyFacts facts = FactsOf(*function.getBody());
      described->has_lasting_statement = !facts.lasting.empty();
      if (facts.lasting.empty()) FindSpareStatements(function, facts, *described);
      described->tight_loops = TightLoopsOf(function);
      described->uses = std::move(facts.uses);
      // A function that only calls itself is still unused.
      described->uses.erase(function.getQualifiedNameAsString() + " " +
                            function.getType().getAsString());
      summary_.functions[path].push_back(std::move(*described));
    });
    ForEachOuterDeclaration(*context.getTranslationUnitDecl(), [&](const clang::Decl& declaration) {
      const auto [file, offset] = sources.getDecomposedExpansionLoc(declaration.getLocation());
      const std::string& path = PathOf(sources, file);
      if (!path.empty() && ActsUnused(declaration)) summary_.acting[path].insert(offset);
      if (!path.empty() && IsLinked(declaration)) summary_.linked[path].insert(offset);
    });
    // The generator drops its module where there were errors.
    llvm::Module* module = generator_.GetModule();
    if (module == nullptr) return;
    summary_.has_errors = false;
    summary_.may_compute_reals = ComputesReals(*module);
    summary_.effects = EffectsOf(*module);
    summary_.symbols = SymbolsOf(*module);
    for (const FunctionEffects& function : summary_.effects) NoteBody(sources, function.symbol);
  }

 private:
  // An operator's or a destructor's name has other tokens too.
  bool IsAnnotated(const clang::FunctionDecl& function) const {
    const std::string name = function.getNameAsString();
    return llvm::any_of(Lex(name), [&](const Token& token) {
      return annotated_.contains(std::string(token.text));
    });
  }

  void NoteBody(const clang::SourceManager& sources, const std::string& symbol) {
    const clang::Decl* declaration = generator_.GetDeclForMangledName(symbol);
    const clang::Stmt* body = declaration == nullptr ? nullptr : declaration->getBody();
    if (body == nullptr) return;
    const clang::CharSourceRange range = sources.getExpansionRange(body->getSourceRange());
    const auto [file, begin] = sources.getDecomposedLoc(range.getBegin());
    if (const std::string& path = PathOf(sources, file); !path.empty())
      summary_.bodies.push_back(
          {symbol, path, begin, sources.getFileOffset(range.getEnd()) + size_t{1}});
  }

  const std::string& PathOf(const clang::SourceManager& sources, clang::FileID file) {
    const auto [path, is_new] = paths_.try_emplace(file);
    if (is_new) path->second = PathInProject(sources, file, root_);
    return path->second;
  }

  std::map<clang::FileID, std::string> paths_;
  fs::path root_;
  const std::set<std::string>& annotated_;
  clang::CodeGenerator& generator_;
  UnitSummary& summary_;
};

class Action : public clang::ASTFrontendAction {
 public:
  Action(const Question& question, Answer& answer) : question_(question), answer_(answer) {}

  std::unique_ptr<clang::ASTConsumer> CreateASTConsumer(clang::CompilerInstance& compiler,
                                                        llvm::StringRef name) override {
    // The process ends right after the answer.
    compiler.getFrontendOpts().DisableFree = true;
    // A fatal error would silence all later ones, and some headers come only with GCC.
    compiler.getDiagnostics().setSeverity(clang::diag::err_pp_file_not_found,
                                          clang::diag::Severity::Error, {});
    std::vector<std::unique_ptr<clang::ASTConsumer>> consumers;
    if (question_.optimizes) consumers.push_back(MakeOutsideUseFinder(answer_.outside_uses));
    if (!question_.file.empty()) {
      consumers.push_back(MakeComparer(compiler, question_, answer_));
      if (!question_.variable.empty())
        consumers.push_back(MakeEarlyQuestionFinder(question_, answer_));
      return std::make_unique<clang::MultiplexConsumer>(std::move(consumers));
    }
    compiler.getDiagnostics().setClient(new DeclarationWatcher(compiler, answer_.summary));
    clang::Preprocessor& preprocessor = compiler.getPreprocessor();
    preprocessor.addPPCallbacks(
        std::make_unique<MacroRecorder>(preprocessor, answer_.summary.macros));
    compiler.getCodeGenOpts().OptimizationLevel = 0;
    std::unique_ptr<clang::CodeGenerator> generator(
        clang::CreateLLVMCodeGen(compiler.getDiagnostics(), name, &compiler.getVirtualFileSystem(),
                                 compiler.getHeaderSearchOpts(), compiler.getPreprocessorOpts(),
                                 compiler.getCodeGenOpts(), llvm_));
    auto summarizer = std::make_unique<Summarizer>(question_, *generator, answer_.summary);
    consumers.push_back(std::move(generator));
    consumers.push_back(std::move(summarizer));
    return std::make_unique<clang::MultiplexConsumer>(std::move(consumers));
  }

 private:
  const Question& question_;
  Answer& answer_;
  llvm::LLVMContext llvm_;
};

}  // namespace

Answer Analyze(const Question& question) {
  const CompileCommand& command = question.command;
  // With -Wno-everything Clang accepts the old C that GCC only warns about. With -w it calls that
  // an error, and goes on in the same way.
  const char* quiet = question.file.empty() ? "-Wno-everything" : "-w";
  std::vector<std::string> arguments = {
      "clang", "-fsyntax-only",   "-resource-dir",       CLANG_RESOURCE_DIR,
      quiet,   "-ferror-limit=0", "-fno-spell-checking", "-fno-caret-diagnostics"};
  std::ranges::move(command.ClangFlags(), std::back_inserter(arguments));
  std::ranges::move(question.dialect.ClangFlags(command, CLANG_RESOURCE_DIR "/include"),
                    std::back_inserter(arguments));
  arguments.insert(arguments.end(), {"-x", command.language, command.source});

  Answer answer;
  const auto files = llvm::makeIntrusiveRefCnt<clang::FileManager>(clang::FileSystemOptions());
  clang::tooling::ToolInvocation(arguments, std::make_unique<Action>(question, answer), files.get())
      .run();
  answer.comparisons.resize(question.pairs.size());
  return answer;
}

}  // namespace patchsieve
