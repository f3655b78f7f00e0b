// Stands in for libFuzzer: runs a target on each file given, and on seeded mutations of it.

#include <random>
#include <string>

#include "core/files.h"
#include "tests/fuzz/fuzz_target.h"

namespace {

constexpr int kMutations = 200;

void Mutate(std::string& input, std::mt19937& random) {
  const size_t at = random() % (input.size() + 1);
  const size_t from = random() % (input.size() + 1);
  const size_t length = random() % 12;
  switch (random() % 3) {
    case 0:
      input.erase(at, length);
      break;
    case 1:
      input.insert(at, input.substr(from, length));
      break;
    default:
      input.replace(at, 1, 1, static_cast<char>(random()));
  }
}

}  // namespace

int main(int argc, char** argv) {
  patchsieve::Require(argc > 1, "seed files are given");
  std::mt19937 random(1);
  for (int i = 1; i < argc; ++i) {
    const std::string seed = patchsieve::ReadFile(argv[i]);
    for (int round = 0; round <= kMutations; ++round) {
      std::string input = seed;
      for (int steps = round == 0 ? 0 : 1 + round % 3; steps > 0; --steps) Mutate(input, random);
      LLVMFuzzerTestOneInput(reinterpret_cast<const uint8_t*>(input.data()), input.size());
    }
  }
}
