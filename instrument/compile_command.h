// One source file's compilation, as the project's build ran it.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace patchsieve {

struct CompileCommand {
  // How far warnings decide whether the file compiles.
  enum class Strictness : uint8_t {
    kLenient,
    kFrontEnd,  // Some are errors, and all of those come from the parser.
    kFull,
  };

  std::string directory;
  std::string compiler;            // As it was called.
  bool is_clang = false;           // Otherwise GCC.
  std::vector<std::string> flags;  // Without inputs, outputs and linker flags.
  std::string language;            // "c" or "c++"
  std::string source;              // As it was spelled, since __FILE__ shows that.
  std::vector<std::string> environment;

  // The compiler's arguments, with `extra` after the project's flags.
  std::vector<std::string> Arguments(const std::vector<std::string>& extra) const;

  // The flags that decide what the source means, and that Clang knows. See also Dialect.
  std::vector<std::string> ClangFlags() const;

  Strictness strictness() const;
  bool checks_indentation() const;
  bool checks_macros() const;           // For being unused.
  bool checks_whole_functions() const;  // Such as whether they ever return.
  bool optimizes() const;
  bool uses_profile() const;  // GCC refuses a function that no longer fits it.
  bool sanitizes() const;     // Or adds other code that counts what runs.
  bool defers_code() const;   // To the link.

  auto operator<=>(const CompileCommand&) const = default;

  template <class A>
  void serialize(A& a) {
    a(directory, compiler, is_clang, flags, language, source, environment);
  }
};

// One command for each C or C++ source that a call of a compiler's driver compiles. `call` holds
// all but the flags, the language and the source. A response file that is not
// expanded stays among the flags.
std::vector<CompileCommand> ParseCompilerCall(const CompileCommand& call,
                                              const std::vector<std::string>& arguments);

// The words of a response file.
std::vector<std::string> SplitResponseFile(std::string_view text);

// "c", "c++", or empty where the name is not that of a C or C++ source file.
std::string LanguageOfSource(const std::string& path);

}  // namespace patchsieve
