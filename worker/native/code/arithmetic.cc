#include "worker/native/code/arithmetic.h"

#include <algorithm>
#include <array>

#include "core/text.h"
#include "worker/native/code/project_build.h"

namespace patchsieve {
namespace {

bool IsDefinedAs(const Preprocessed& unit, const std::string& macro, std::string_view value) {
  const auto found = unit.system_macros.find(macro);
  return found != unit.system_macros.end() && Trim(found->second) == value;
}

// Clang has no macro for most of its liberties, but notes them on each instruction. The size shows
// a literal that has one type and another's value, so that a cast changes it.
bool ClangTakesLiberties(Slot& slot, CompileCommand command, const Config& config) {
  command.source = "-";
  const Exit exit =
      RunCompiler(slot, command, {"-S", "-emit-llvm", "-w", "-o", "-"}, config,
                  "double patchsieve_sum(double a) { return sizeof 0.1 == 8 ? a + 8.0 : a; }");
  const std::string code = ReplaceAll(exit.output, "fadd contract ", "fadd ");
  return !Contains(code, " 8.000000e+00") ||
         !(Contains(code, "fadd double") || Contains(code, "constrained.fadd"));
}

// By a pragma or an attribute, which no macro shows, or by a change of rounding.
bool LoosensItself(std::string_view code, bool optimizes) {
  constexpr std::array kWords = {
      "Ofast",          "fast-math",     "unsafe-math", "associative-math",
      "fp reassociate", "float_control", "vectorize(",  "vectorize_width("};
  const auto is_spelled = [&](const char* word) { return Contains(code, word); };
  return std::ranges::any_of(kWords, is_spelled) ||
         (optimizes &&
          (is_spelled("fesetround") || (is_spelled(" simd") && is_spelled("reduction"))));
}

}  // namespace

bool HasLooseArithmetic(Slot& slot, const CompileCommand& command, bool optimizes,
                        const Preprocessed& unit, const Config& config) {
  const bool says_so = IsDefinedAs(unit, "__GCC_IEC_559", "0") ||
                       IsDefinedAs(unit, "__FLT_EVAL_METHOD__", "2") ||
                       IsDefinedAs(unit, "__FLT_EVAL_METHOD__", "-1");
  return (optimizes && says_so) || LoosensItself(unit.own_code, optimizes) ||
         (command.is_clang && ClangTakesLiberties(slot, command, config));
}

}  // namespace patchsieve
