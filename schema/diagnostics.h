// Reads GCC's, Clang's and the linkers' messages, and finds the patches that they blame.
#pragma once

#include <map>
#include <set>
#include <string>
#include <string_view>

namespace patchsieve {

// File names for #line, by which a message shows whose code it is about.
std::string NameOfUnit(size_t patch);
std::string NameOfHeader(size_t patch);  // The part of a unit before the patched body.
std::string NameOfCapture(size_t patch);
std::string NameOfControl(size_t function);

struct Blame {
  std::map<size_t, std::string> errors;  // The first error that is this patch's alone.
  std::set<size_t> suspects;             // Named by an error together with another patch.
  std::set<size_t> captures;             // Patches whose capture code is wrong.
  std::set<size_t> run_off_the_end;
  // Those of `errors` that lie in a template's instance, and those of them whose instance another
  // patch or an unpatched copy has asked for.
  std::set<size_t> in_instances, in_foreign_instances;
  // Names whose misuse the compiler reports only once, by the patch for which it did.
  std::multimap<size_t, std::string> reported_once;
  // Names that a patch declared by calling them, at odds with their real declaration further on.
  std::set<std::string> misdeclared;
  std::set<size_t> controls;  // Functions whose unpatched copy has an error.
  bool unowned = false;       // An error names no patch and no control.
  bool derailed = false;      // The parser lost its way, so errors may have the wrong owner.
  bool cut_short = false;     // The compiler gave up before the end.
  bool has_flag = false;      // An error is one that a -W flag turns off.
};

// `path` replaces the units' names in the messages.
Blame ReadDiagnostics(std::string_view output, const std::string& path);

// The symbols that a failed link misses, as the linker spells them.
std::set<std::string> UndefinedSymbols(std::string_view output);

// The first line of a failed build that says what is wrong, or empty.
std::string FirstError(std::string_view output);

}  // namespace patchsieve
