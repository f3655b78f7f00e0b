// What the names in a translation unit stand for beyond their text, by the project's compiler's own
// table of macros. Above all: where Clang may read other code than that compiler does.
#pragma once

#include <span>
#include <unordered_map>

#include "instrument/lexer.h"
#include "worker/native/code/preprocessed.h"

namespace patchsieve {

class MacroTraits {
 public:
  // A macro has the traits of the names in its definitions too. One of the system's gets only those
  // that can show a name, and kAnnotates.
  enum Trait : uint16_t {
    kDiffersInCode = 1,  // For the two compilers; so does a pragma, which Clang may drop.
    kDiffersInValue =
        2,  // This and the next matter only to #if: the system's macros mean the same.
    kDiffersInPresence = 4,
    kNamesFunction = 8,   // As __func__ does.
    kQuotes = 16,         // It makes a string, a new word or an attribute of an argument.
    kAsksOptimizer = 32,  // As __builtin_constant_p does.
    kCounts = 64,         // By __COUNTER__.
    kHoldsPragma = 128,
    kNamesLastingPragma = 256,  // One that acts past its function, as `pack` does.
    kReplacesKeyword = 512,     // One that a site's switch uses.
    kPastes = 1024,
    kTakesArguments = 2048,  // Known only of those that quote, and not passed on.
    kHandsOnQuoting = 4096,  // It names such a macro without a whole call, as an alias does.
    kThrows = 8192,
    kAnnotates = 16384,  // By an attribute or assembler text.
  };

  MacroTraits() = default;
  MacroTraits(const Preprocessed& own, const MacroTable& clangs);

  bool Has(std::string_view name, Trait trait) const;
  bool AnyHas(std::span<const Token> tokens, Trait trait) const;

  // Whether Clang may expand one of the tokens otherwise, or take another branch of an #if.
  bool MayBeMisread(std::span<const Token> tokens) const;

  // Whether a macro gives a value of __COUNTER__ as a number, not as part of a name.
  bool ShowsCounter() const;

  bool ReplacesKeyword() const;

  // Whether the tokens may hold a pragma that acts on the code after them.
  bool MayHoldLastingPragma(std::span<const Token> tokens) const;

  // Those of a file's #if groups that Clang may skip while the compiler reads them, or the reverse.
  std::vector<Span> DoubtfulGroups(std::span<const Token> directives) const;

  template <class A>
  void serialize(A& a) {
    a(traits_);
  }

 private:
  struct NameHash : std::hash<std::string_view> {
    using is_transparent = void;  // NOLINT(readability-identifier-naming): the library's name.
  };

  // From each word to the macros whose definitions hold it.
  using Users = std::multimap<std::string_view, std::string_view>;

  void ReadDefinitions(const Preprocessed& unit);
  void MarkHandingOn(const Preprocessed& unit);
  void PassOn(const Users& users, int which);
  bool MayBranchOtherwise(const Token& directive) const;

  std::unordered_map<std::string, uint16_t, NameHash, std::equal_to<>> traits_;
};

}  // namespace patchsieve
