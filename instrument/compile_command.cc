#include "instrument/compile_command.h"

#include <algorithm>
#include <cctype>
#include <initializer_list>
#include <optional>

#include "core/files.h"
#include "core/text.h"

namespace patchsieve {
namespace {

using Words = std::initializer_list<std::string_view>;

bool IsOneOf(std::string_view word, Words words) {
  return std::ranges::find(words, word) != words.end();
}

bool StartsWithOneOf(std::string_view word, Words prefixes) {
  return std::ranges::any_of(prefixes, [&](auto prefix) { return word.starts_with(prefix); });
}

bool IsPreprocessorFlagWithValue(std::string_view flag) {
  return IsOneOf(flag, {"-D", "-U", "-I", "-include", "-imacros", "-isystem", "-iquote",
                        "-idirafter", "-iprefix", "-iwithprefix", "-isysroot", "--sysroot"});
}

bool KeepsValue(std::string_view flag) {
  return IsPreprocessorFlagWithValue(flag) ||
         IsOneOf(flag, {"--param", "-B", "-Xclang", "-Xpreprocessor", "-Xassembler", "-mllvm",
                        "-target", "-arch", "-include-pch"});
}

bool DropsValue(std::string_view flag) {
  return IsOneOf(flag, {"-o", "-MF", "-MT", "-MQ", "-MJ", "-L", "-l", "-Xlinker", "-T", "-u", "-z",
                        "-e", "-dumpbase", "-dumpbase-ext", "-dumpdir", "-aux-info"});
}

// Outputs, the linker's flags, and what would cut the diagnostics short or change their form.
bool IsDropped(std::string_view flag) {
  return IsOneOf(flag, {"-c", "-S", "-shared", "-static", "-rdynamic", "-pie", "-no-pie", "-s",
                        "-v", "-pipe", "-Wfatal-errors", "-fcolor-diagnostics",
                        "-fno-diagnostics-show-option"}) ||
         StartsWithOneOf(
             flag, {"-o", "-M", "-L", "-l", "-Wl,", "-Wp,-M", "-static-", "-fuse-ld", "-save-temps",
                    "-fmax-errors", "-ferror-limit", "-fdiagnostics-", "-fmessage-length"});
}

}  // namespace

std::string LanguageOfSource(const std::string& path) {
  const std::string extension = fs::path(path).extension();
  if (extension == ".c") return "c";
  return IsOneOf(extension, {".cc", ".cpp", ".cxx", ".c++", ".cp", ".C", ".CPP"}) ? "c++" : "";
}

std::vector<CompileCommand> ParseCompilerCall(const CompileCommand& call,
                                              const std::vector<std::string>& arguments) {
  const bool cxx_driver = Contains(fs::path(call.compiler).filename().string(), "++");
  std::vector<CompileCommand> commands;
  std::vector<std::string> flags;
  std::string forced = "none";
  for (size_t at = 0; at < arguments.size(); ++at) {
    const std::string& word = arguments[at];
    const bool has_value = at + 1 < arguments.size();
    if (IsOneOf(word, {"-E", "-M", "-MM", "-cc1", "-###"})) return {};
    if (word.starts_with("-x")) {
      forced = word == "-x" && has_value ? arguments[++at] : word.substr(2);
    } else if (DropsValue(word)) {
      ++at;
    } else if (KeepsValue(word) && has_value) {
      flags.insert(flags.end(), {word, arguments[++at]});
    } else if (word.starts_with('-') || word.starts_with('@')) {
      if (word != "-" && !IsDropped(word)) flags.push_back(word);
    } else {
      std::string language = forced == "none" ? LanguageOfSource(word) : forced;
      if (forced == "none" && language == "c" && cxx_driver) language = "c++";
      if (language != "c" && language != "c++") continue;
      commands.push_back(call);
      commands.back().language = language;
      commands.back().source = word;
    }
  }
  for (CompileCommand& command : commands) command.flags = flags;
  return commands;
}

std::vector<std::string> SplitResponseFile(std::string_view text) {
  std::vector<std::string> words;
  bool in_word = false;
  char quote = 0;
  for (size_t at = 0; at < text.size(); ++at) {
    const char c = text[at];
    if (quote == 0 && std::isspace(static_cast<unsigned char>(c)) != 0) {
      in_word = false;
      continue;
    }
    if (!in_word) words.emplace_back();
    in_word = true;
    if (c == '\\' && at + 1 < text.size()) {
      words.back() += text[++at];
    } else if (quote == 0 && (c == '"' || c == '\'')) {
      quote = c;
    } else if (c == quote) {
      quote = 0;
    } else {
      words.back() += c;
    }
  }
  return words;
}

std::vector<std::string> CompileCommand::Arguments(const std::vector<std::string>& extra) const {
  std::vector<std::string> words = {compiler};
  words.insert(words.end(), flags.begin(), flags.end());
  // Flags that only the dropped link or code generation would use must not become errors.
  if (is_clang) words.emplace_back("-Qunused-arguments");
  words.insert(words.end(), extra.begin(), extra.end());
  words.insert(words.end(), {"-x", language, source});
  return words;
}

std::vector<std::string> CompileCommand::ClangFlags() const {
  std::vector<std::string> kept;
  for (size_t at = 0; at < flags.size(); ++at) {
    const std::string& flag = flags[at];
    if (KeepsValue(flag)) {
      if (IsPreprocessorFlagWithValue(flag)) kept.insert(kept.end(), {flag, flags[at + 1]});
      ++at;
    } else if (StartsWithOneOf(flag, {"-D", "-U", "-I", "-i", "-O", "-nostdinc", "--sysroot",
                                      "-march=", "-msse", "-mavx", "-Wp,-D", "-fpack-struct",
                                      "-mlong-double-"}) ||
               IsOneOf(flag, {"-pthread",
                              "-m32",
                              "-m64",
                              "-fPIC",
                              "-fpic",
                              "-fexceptions",
                              "-fno-exceptions",
                              "-fno-rtti",
                              "-funsigned-char",
                              "-fsigned-char",
                              "-fshort-enums",
                              "-fshort-wchar",
                              "-fgnu89-inline",
                              "-ffreestanding",
                              "-fms-extensions",
                              "-fchar8_t",
                              "-fno-char8_t",
                              "-ffast-math",
                              "-fno-access-control",
                              "-fno-signed-char",
                              "-fno-unsigned-char",
                              "-mms-bitfields",
                              "-malign-double"})) {
      kept.push_back(flag);
    }
  }
  return kept;
}

CompileCommand::Strictness CompileCommand::strictness() const {
  bool all = false;
  auto some = Strictness::kLenient;
  for (const std::string& flag : flags) {
    // A precompiled header may hold a pragma that makes a warning an error.
    if (flag == "-include-pch") return Strictness::kFull;
    if (flag == "-w") return Strictness::kLenient;
    if (flag == "-Werror" || flag == "-Wno-error") all = flag == "-Werror";
    if (IsOneOf(flag,
                {"-pedantic-errors", "-Werror-implicit-function-declaration",
                 "-Werror=implicit-function-declaration", "-Werror=implicit-int", "-Werror=vla",
                 "-Werror=format-security", "-Werror=incompatible-pointer-types",
                 "-Werror=int-conversion", "-Werror=declaration-after-statement",
                 "-Werror=strict-aliasing", "-Werror=pointer-arith", "-Werror=switch"})) {
      some = std::max(some, Strictness::kFrontEnd);
    } else if (flag.starts_with("-Werror=")) {
      some = Strictness::kFull;
    }
  }
  return all ? Strictness::kFull : some;
}

bool CompileCommand::checks_indentation() const {
  return std::ranges::any_of(flags, [](auto& flag) {
    return IsOneOf(flag, {"-Wall", "-Werror=all", "--all-warnings", "-Wmisleading-indentation",
                          "-Werror=misleading-indentation"});
  });
}

bool CompileCommand::checks_macros() const {
  return std::ranges::any_of(
      flags, [](auto& flag) { return flag.ends_with("unused-macros") || flag == "-Weverything"; });
}

bool CompileCommand::checks_whole_functions() const {
  return std::ranges::any_of(flags, [](const std::string& flag) {
    return !flag.starts_with("-Wno-") &&
           MatchesAny({"-W*missing-noreturn", "-W*suggest-attribute=*", "-Weverything"}, flag);
  });
}

bool CompileCommand::optimizes() const {
  bool result = false;
  for (const std::string& flag : flags) {
    if (flag.starts_with("-O")) result = flag != "-O0";
  }
  return result;
}

bool CompileCommand::uses_profile() const {
  return !is_clang && std::ranges::any_of(flags, [](auto& flag) {
    return StartsWithOneOf(flag, {"-fprofile-use", "-fbranch-probabilities"});
  });
}

bool CompileCommand::defers_code() const {
  return std::ranges::any_of(
      flags, [](auto& flag) { return StartsWithOneOf(flag, {"-flto", "-emit-llvm"}); });
}

bool CompileCommand::sanitizes() const {
  return std::ranges::any_of(flags, [](auto& flag) {
    return StartsWithOneOf(flag, {"-fsanitize=", "-finstrument-functions", "-fsanitize-coverage"});
  });
}

}  // namespace patchsieve
