// Which functions can be called without leaving a trace, across the whole project.
#pragma once

#include <cstdint>
#include <map>
#include <set>
#include <string>
#include <vector>

namespace patchsieve {

// What a pointer may point into, as a set: bit N for parameter N, and kAnywhere. The empty set is
// the function's own stack frame.
using Origins = uint64_t;
inline constexpr Origins kAnywhere = Origins{1} << 63;

struct CallEffects {
  std::string callee;
  std::vector<Origins> arguments;

  template <class A>
  void serialize(A& a) {
    a(callee, arguments);
  }
};

// What one function does by itself, read from its LLVM IR.
struct FunctionEffects {
  std::string symbol;
  bool is_local = false;  // To its translation unit.
  Origins writes = 0;     // kAnywhere also stands for every effect that is not a write.
  Origins result = 0;     // The hidden parameter for a returned object, if any.
  std::vector<CallEffects> calls;

  template <class A>
  void serialize(A& a) {
    a(symbol, is_local, writes, result, calls);
  }
};

struct Callee {
  std::string symbol;
  bool constructs = false;  // It may write to the new object, which is its first parameter.
  uint32_t gate = 0;        // The innermost one before the call, if any. See Capture.
  bool is_local = false;    // To its unit.

  bool operator==(const Callee&) const = default;

  template <class A>
  void serialize(A& a) {
    a(symbol, constructs, gate, is_local);
  }
};

class Purity {
 public:
  Purity() = default;

  // Finds the fixed point. `units` holds each translation unit's functions. A call of an
  // `unknown` symbol may reach other code than those, or than libc's.
  explicit Purity(const std::vector<std::vector<FunctionEffects>>& units,
                  const std::set<std::string>& unknown = {});

  // Whether a call from that translation unit changes nothing but its result, or else ends the
  // program. What is unknown is impure.
  bool IsPure(size_t unit, const Callee& callee) const;

  static bool IsKnownFromLibc(const std::string& symbol);

  template <class A>
  void serialize(A& a) {
    a(writes_);
  }

 private:
  Origins WritesOf(size_t unit, const std::string& symbol) const;

  std::map<std::string, Origins> writes_;
};

}  // namespace patchsieve
