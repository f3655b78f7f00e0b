// Answers a Question about pairs of bodies, once Clang has parsed the file that holds them.
#pragma once

#include <memory>
#include <string>

#include "core/files.h"
#include "instrument/analysis.h"

namespace clang {
class ASTConsumer;
class CompilerInstance;
class FileID;
class SourceManager;
}  // namespace clang

namespace patchsieve {

// Hooks into the compiler's preprocessor and diagnostics, so it must be made before parsing.
std::unique_ptr<clang::ASTConsumer> MakeComparer(clang::CompilerInstance& compiler,
                                                 const Question& question, Answer& answer);

// The file's path from the root, or empty where it lies outside.
std::string PathInProject(const clang::SourceManager& sources, clang::FileID file,
                          const fs::path& root);

}  // namespace patchsieve
