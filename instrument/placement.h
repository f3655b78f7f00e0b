// Compares two parsed bodies of a function, and finds the narrowest place where they differ.
#pragma once

#include <functional>
#include <optional>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

#include "instrument/analysis.h"

namespace clang {
class Stmt;
}

namespace patchsieve {

// A statement or condition that begins and ends outside any macro's expansion. Positions are byte
// offsets from the body's opening brace.
struct Statement {
  enum class Kind : uint8_t { kBlock, kControl, kCondition, kOther };

  Kind kind = Kind::kOther;
  int syntax = 0;  // Clang's class of the node.
  int role = 0;    // Which part of its parent it is.
  size_t begin = 0, end = 0;
  std::vector<Statement> parts;
  std::vector<Statement> operands;        // The two of a condition that is a built-in && or ||.
  std::vector<const clang::Stmt*> nodes;  // Several, where one macro makes several statements.

  bool declares = false;            // A name or an object that lasts to the end of the block.
  size_t last_use = 0;              // With `declares`: where the block last mentions the name.
  bool may_extend_earlier = false;  // As the definition of a type that its block has declared.
  bool has_label = false;
  bool has_open_case = false;  // A case label of a switch outside this statement.
};

struct Outline {
  std::string_view text;  // The body, with its braces.
  Statement body;
  // Macro calls that turn an argument into a string, so that its white space counts.
  std::vector<std::pair<size_t, size_t>> stringified;
  // Nothing where the code cannot be undone.
  std::function<std::optional<Capture>(std::span<const Statement>)> capture;
  // See Abridgement.
  std::vector<Span> emptied;
  bool lacks_tail = false;

  // Like `capture`, but nothing where an emptied statement lies among these.
  std::optional<Capture> CaptureWhole(std::span<const Statement> parts) const;
};

// Sets the comparison's `placement` and `addition`.
void Place(const Outline& before, const Outline& after, Comparison& comparison);

}  // namespace patchsieve
