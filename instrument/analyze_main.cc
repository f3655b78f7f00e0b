// patchsieve-analyze: a program of its own, so that a crash of Clang costs speed and nothing else.
#include <iostream>

#include "core/archive.h"
#include "core/files.h"
#include "instrument/analysis.h"

int main() {
  using namespace patchsieve;
  try {
    std::ostringstream input;
    input << std::cin.rdbuf();
    std::cout << Pack(Analyze(Unpack<Question>(std::move(input).str()))) << std::flush;
    return std::cout ? 0 : 1;
  } catch (const std::exception& error) {
    std::cerr << "patchsieve-analyze: " << error.what() << "\n";
    return 1;
  }
}
