// How a test's run ended, in a form by which two runs can be compared.
#pragma once

#include "core/digest.h"
#include "sandbox/command.h"

namespace patchsieve {

struct Ending {
  Exit::End end = Exit::End::kByItself;
  int status = 0;
  // Of the output. Each is empty where it is known to vary.
  Digest words;    // Without numbers.
  Digest numbers;  // With those that are no time, address or column.

  bool HasStatusOf(const Ending& other) const { return end == other.end && status == other.status; }

  // Whether that run ended like this one, in all that is not known to vary.
  bool Admits(const Ending& other) const;

  // Learns from another run what varies.
  void Widen(const Ending& other);

  template <class A>
  void serialize(A& a) {
    a(end, status, words, numbers);
  }
};

Ending EndingOf(const Exit& exit);

// Equal for texts that differ only in numbers, in white space, and in how two streams were mixed.
Digest MixedOutputDigest(std::string_view output);

}  // namespace patchsieve
