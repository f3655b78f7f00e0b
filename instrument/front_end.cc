// Drives Clang for the two kinds of Question.
#include <clang/AST/ASTConsumer.h>
#include <clang/AST/Expr.h>
#include <clang/CodeGen/ModuleBuilder.h>
#include <clang/Frontend/CompilerInstance.h>
#include <clang/Frontend/FrontendAction.h>
#include <clang/Frontend/MultiplexConsumer.h>
#include <clang/Tooling/Tooling.h>
#include <llvm/IR/LLVMContext.h>

#include "core/files.h"
#include "instrument/body.h"
#include "instrument/comparer.h"
#include "instrument/ir_effects.h"

namespace patchsieve {
namespace {

class Summarizer : public clang::ASTConsumer {
 public:
  Summarizer(const Question& question, clang::CodeGenerator& generator, UnitSummary& summary)
      : root_(question.root), generator_(generator), summary_(summary) {}

  void HandleTranslationUnit(clang::ASTContext& context) override {
    const clang::SourceManager& sources = context.getSourceManager();
    llvm::DenseMap<clang::FileID, std::string> paths;
    ForEachDefinition(*context.getTranslationUnitDecl(), [&](const clang::FunctionDecl& function) {
      std::optional<Function> described = Describe(function);
      if (!described) return;
      const clang::FileID file = sources.getFileID(function.getBody()->getBeginLoc());
      const auto [path, is_new] = paths.try_emplace(file);
      if (is_new) path->second = PathInProject(sources, file, root_);
      if (path->second.empty()) return;
      described->spare_statements = SpareStatementsOf(function);
      summary_.functions[path->second].push_back(std::move(*described));
    });
    // The generator drops its module where there were errors.
    if (llvm::Module* module = generator_.GetModule()) summary_.effects = EffectsOf(*module);
  }

 private:
  fs::path root_;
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
    if (!question_.file.empty()) return MakeComparer(compiler, question_, answer_);
    compiler.getCodeGenOpts().OptimizationLevel = 0;
    std::unique_ptr<clang::CodeGenerator> generator(
        clang::CreateLLVMCodeGen(compiler.getDiagnostics(), name, &compiler.getVirtualFileSystem(),
                                 compiler.getHeaderSearchOpts(), compiler.getPreprocessorOpts(),
                                 compiler.getCodeGenOpts(), llvm_));
    auto summarizer = std::make_unique<Summarizer>(question_, *generator, answer_.summary);
    std::vector<std::unique_ptr<clang::ASTConsumer>> consumers;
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
  for (std::string& flag : command.ClangFlags()) arguments.push_back(std::move(flag));
  arguments.insert(arguments.end(), {"-x", command.language, command.source});

  Answer answer;
  const auto files = llvm::makeIntrusiveRefCnt<clang::FileManager>(clang::FileSystemOptions());
  clang::tooling::ToolInvocation(arguments, std::make_unique<Action>(question, answer), files.get())
      .run();
  answer.comparisons.resize(question.pairs.size());
  return answer;
}

}  // namespace patchsieve
