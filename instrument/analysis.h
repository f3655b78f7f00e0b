// The questions that Clang answers, as plain data. Clang runs in a program of its own,
// patchsieve-analyze, which reads a Question on standard input and writes an Answer.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "instrument/compile_command.h"
#include "instrument/dialect.h"
#include "instrument/linkage.h"
#include "instrument/purity.h"
#include "runtime/control.h"

namespace patchsieve {

// Stands in each name that belongs to one patch. See schema/private_names.h.
inline constexpr std::string_view kPrivateMark = PS_PRIVATE_MARK;

// A range of bytes. In a function's body, they are counted from its opening brace.
struct Span {
  size_t begin = 0, end = 0;

  auto operator<=>(const Span&) const = default;

  template <class A>
  void serialize(A& a) {
    a(begin, end);
  }
};

// A function definition whose braces are written in a file. Positions are byte offsets.
struct Function {
  size_t begin = 0;
  size_t name = 0;
  size_t body_begin = 0;  // At the opening brace.
  size_t body_end = 0;    // After the closing one.
  std::vector<std::string> parameters;
  bool is_cxx = false;
  bool at_file_scope = false;  // Written outside any class.
  bool renamable = false;      // A copy under another name, right after it, compiles the same way.
  bool constant = false;       // constexpr or consteval.
  bool deduced = false;        // Its return type is.
  bool templated = false;
  bool variadic = false;
  bool returns_value = false;  // So it must not run off its end.
  // Statements of its blocks that have no bearing on whether the others compile. Each comes before
  // those inside it, and may lack its semicolon.
  std::vector<Span> spare_statements;
  // Those of them without which a copy would seem to leave a variable, or its result, unset.
  std::set<Span> setting_statements;
  // For each parameter, where it is declared. 0 where a local variable could not stand in for it.
  std::vector<size_t> renamable_parameters;
  std::set<std::string> uses;  // As in Comparison::dropped_uses.
  bool tail_recursive = false;
  // Those that a site makes several times slower.
  std::vector<Span> tight_loops;
  bool is_main = false;  // And returns a number.
  // Where nothing uses it, it gets no code even without optimization.
  bool may_be_left_out = false;
  // Something outside its body, such as a prototype's attribute, decides which warnings it gets.
  bool warns_unlike_copy = false;
  bool has_lasting_statement = false;  // See BodyFacts::lasting.

  auto operator<=>(const Function&) const = default;

  template <class A>
  void serialize(A& a) {
    a(begin, name, body_begin, body_end, parameters, is_cxx, at_file_scope, renamable, constant,
      deduced, templated, variadic, returns_value, spare_statements, setting_statements,
      renamable_parameters, uses, tail_recursive, tight_loops, is_main, may_be_left_out,
      warns_unlike_copy, has_lasting_statement);
  }
};

// Where the code of a symbol is written.
struct SymbolBody {
  std::string symbol;
  std::string path;  // From the project's root.
  size_t begin = 0, end = 0;

  template <class A>
  void serialize(A& a) {
    a(symbol, path, begin, end);
  }
};

// For each macro's name, the MacroKey of each definition that it has had.
using MacroTable = std::map<std::string, std::set<uint64_t>>;

// What one translation unit holds.
struct UnitSummary {
  std::map<std::string, std::vector<Function>> functions;  // By path from the project's root.
  std::vector<FunctionEffects> effects;                    // Empty where Clang found errors.
  std::vector<SymbolBody> bodies;  // Of those in `effects` that lie in the project.
  // By path, where it declares something that acts without being used, as an initializer does.
  std::map<std::string, std::set<size_t>> acting;
  // By path, where it declares a function or variable that other units can name.
  std::map<std::string, std::set<size_t>> linked;
  UnitSymbols symbols;
  MacroTable macros;
  bool has_errors = true;
  // Some are in declarations. Clang may then drop a statement that uses one, and report nothing.
  bool lacks_declarations = false;
  bool may_compute_reals = true;

  template <class A>
  void serialize(A& a) {
    a(functions, effects, bodies, acting, linked, symbols, macros, has_errors, lacks_declarations,
      may_compute_reals);
  }
};

// Code with each write logged and each exit intercepted. Each branch of an `if` has a gate. Where a
// closed one is reached, the capture gives up, so the branch may do what cannot be undone.
struct Capture {
  std::string code;
  std::vector<Callee> callees;  // It can be undone only if these are pure.
  bool writes = false;
  bool has_closed_gate = false;

  bool operator==(const Capture&) const = default;

  static std::string MarkOf(uint32_t gate) { return "/*__ps_gate_" + std::to_string(gate) + "*/"; }
  static std::string ClosedGate() {
    return "if (1) { __ps_choice = __ps_left(" + std::to_string(kPsGaveUp) +
           ", 0); goto __ps_again; } else ";
  }

  template <class A>
  void serialize(A& a) {
    a(code, callees, writes, has_closed_gate);
  }
};

// The narrowest part of a function's body that, swapped for another, gives the patched body.
struct Placement {
  enum class Form : uint8_t {
    kCondition,
    // In these the old code stays as it is, and the new code is a condition beside it. The store
    // holds their numbers.
    kAndBefore,  // new && old
    kAndAfter,
    kOrBefore,
    kOrAfter,
    kGuard,  // if (new) { old }

    kStatements,    // Neighbours in a block; either side may be empty.
    kSubstatement,  // The whole body of an if, a loop or the like.
    kRestOfBlock,
    kBody,
  };

  Form form = Form::kBody;
  // Byte offsets from each body's opening brace. Unused for kBody.
  size_t old_begin = 0, old_end = 0;
  size_t new_begin = 0, new_end = 0;
  std::optional<Capture> old_capture, new_capture;

  bool operator==(const Placement&) const = default;

  static bool IsAddition(Form form) { return form >= Form::kAndBefore && form <= Form::kGuard; }
  // The added condition that would change nothing.
  static const char* NeutralOf(Form form) {
    return form == Form::kOrBefore || form == Form::kOrAfter ? "0" : "1";
  }

  template <class A>
  void serialize(A& a) {
    a(form, old_begin, old_end, new_begin, new_end, old_capture, new_capture);
  }
};

// The statements that two copies of a body both have emptied. See schema/abridgement.h.
struct Abridgement {
  std::vector<Span> old_spans, new_spans;
  bool lacks_tail = false;  // Some of them follow the change.

  template <class A>
  void serialize(A& a) {
    a(old_spans, new_spans, lacks_tail);
  }
};

// Two copies of one function's body in a file, as offsets of their braces.
struct BodyPair {
  size_t old_begin = 0, old_end = 0;
  size_t new_begin = 0, new_end = 0;
  Abridgement abridgement;
  size_t host_begin = 0;  // Where the copies are blocks of a function, the start of its body.

  template <class A>
  void serialize(A& a) {
    a(old_begin, old_end, new_begin, new_end, abridgement, host_begin);
  }
};

// A use of a name that is not in scope.
struct Undeclared {
  std::string name;
  size_t offset = 0;  // From the body's opening brace.

  template <class A>
  void serialize(A& a) {
    a(name, offset);
  }
};

struct Comparison {
  bool understood = false;  // Clang parsed both bodies without an error.
  bool doubtful = false;    // But the project's compiler may well reject the new one.
  bool unbalanced = false;  // Once macros are expanded, the new body's braces do not pair.
  // The new body's first error, where no macro has a part in it and the old body has none.
  std::optional<Undeclared> undeclared;
  Placement placement;
  std::optional<Placement> addition;  // The same change, where it only adds a condition.
  bool same_return_type = false, same_type = false;
  // Equal for new bodies that differ only in comments, layout and their variables' names. May be
  // empty.
  std::string fingerprint;
  std::set<std::string> outer_names;      // Declared in the new body's outermost block.
  std::set<std::string> old_parameters;   // That the new body spells, with its macros expanded.
  std::set<std::string> dropped_uses;     // Local or file-local names that only the old body reads.
  std::set<std::string> dropped_symbols;  // Those of other units, likewise.
  std::set<std::string> implicit_calls;   // Functions that only the new body calls undeclared.
  bool drops_on_demand = false;   // Only the old body uses some inline function or template.
  bool acts_by_presence = false;  // Whether or not it runs, as by a section or an attribute.
  // No way through the new body is known to avoid a call of itself. Only if `minds_warnings`.
  bool may_only_recurse = false;
  bool redeclares = false;              // Either body declares an outer name.
  std::set<std::string> uninitialized;  // Variables that the new body may read unset more often.
  bool may_lose_result = false;  // Only the new body may run off its end, though it owes a value.

  template <class A>
  void serialize(A& a) {
    a(understood, doubtful, unbalanced, undeclared, placement, addition, same_return_type,
      same_type, fingerprint, outer_names, old_parameters, dropped_uses, dropped_symbols,
      implicit_calls, drops_on_demand, acts_by_presence, may_only_recurse, redeclares,
      uninitialized, may_lose_result);
  }
};

struct Question {
  CompileCommand command;
  Dialect dialect;
  std::string root;  // The project's.

  // Without a file, the question is for a UnitSummary.
  std::string file;  // From the root.
  std::vector<BodyPair> pairs;
  std::vector<Span> helpers;
  std::vector<Span> variable;     // Code that the schema has, and some patch's own build lacks.
  bool reads_all_bodies = false;  // Shows which templates' variables such code brings in.
  bool minds_warnings = false;    // The project's build takes them as errors.
  bool optimizes = false;
  // For a summary: AnnotatedNames of what the project's compiler reads, which Clang may skip.
  std::set<std::string> annotated;

  template <class A>
  void serialize(A& a) {
    a(command, dialect, root, file, pairs, helpers, variable, reads_all_bodies, minds_warnings,
      optimizes, annotated);
  }
};

enum class HelperFinding : uint8_t {
  kUnread,      // Clang found an error in it.
  kPrivate,     // All that it declares has a private name, and does nothing until it is used.
  kRedeclares,  // Likewise, but a block in it declares an outer name.
  kReachesOthers,
};

struct Answer {
  UnitSummary summary;
  std::vector<Comparison> comparisons;  // One for each pair.
  std::vector<HelperFinding> helpers;
  std::set<std::string> linked_helpers;  // The private names that have external linkage.
  std::set<size_t> asks_early;         // Into Question::variable. See instrument/early_questions.h.
  std::set<std::string> outside_uses;  // If Question::optimizes. See instrument/outside_uses.h.

  template <class A>
  void serialize(A& a) {
    a(summary, comparisons, helpers, linked_helpers, asks_early, outside_uses);
  }
};

// Identifies a macro's definition, given the text after `#define`. White space does not count.
inline uint64_t MacroKey(std::string definition) {
  std::erase_if(definition, [](char c) { return c == ' ' || c == '\t'; });
  return std::hash<std::string>()(definition);
}

// Runs Clang in this process, in the command's directory. Only patchsieve-analyze calls it.
Answer Analyze(const Question& question);

}  // namespace patchsieve
