#include "core/error.h"
#include "project/config.h"
#include "tests/fuzz/fuzz_target.h"

using namespace patchsieve;

int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  try {
    const Config config = ParseConfig(AsText(data, size), "fuzz.toml");
    Require(!config.build.empty(), "there is a build command");
    Require(config.timeout_base > 0 && config.timeout_factor >= 0, "the limits are positive");
    Require(DigestOf(config) != DigestOf(Config{}), "the digest covers the values");
  } catch (const InputError& error) {
    Require(std::string_view(error.what()).starts_with("fuzz.toml:"), "an error names the file");
  }
  return 0;
}
