// What is known of one patch.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace patchsieve {

// The numbers are part of the protocol and of the store's format.
enum class Verdict : uint8_t {
  kSkipped = 0,  // Not judged, because of --first or an interruption.
  kPlausible = 1,
  kFailed = 2,
  kTimeout = 3,
  kUncompilable = 4,
  kInapplicable = 5,
  kError = 6,
};

enum class Route : uint8_t { kNone = 0, kTree = 1, kSchema = 2, kPlain = 3 };

struct Outcome {
  Verdict verdict = Verdict::kSkipped;
  Route by = Route::kNone;
  std::string reason;    // From core/reason.h: why no faster route was taken.
  std::string test;      // The test that rejected the patch.
  std::string message;   // The compiler's message, the test's output, or the cause of X or E.
  std::string run;       // Equal for patches that shared the deciding run.
  bool reused = false;   // It comes from the store; `by` is how it was first found.
  bool checked = false;  // A build of its own has given the same verdict.
  // With --all-tests, for F and T: each test's letter (s, F or T), in the baseline's order.
  std::string row;
  std::string warning;  // Why the verdict deserves a second look.

  bool operator==(const Outcome&) const = default;
};

// The baseline's test in which an Outcome::test of the form Class::method ran.
inline std::string ClassOfTest(const std::string& test) { return test.substr(0, test.find("::")); }

char LetterOf(Verdict verdict);
std::string_view NameOf(Verdict verdict);
std::string_view NameOf(Route route);

// Whether both can be right for one patch: one test may fail while another hangs.
bool Agree(Verdict a, Verdict b);

}  // namespace patchsieve
