#include <bit>

#include "core/config.h"

namespace patchsieve {
namespace {

void AddList(Hasher& hasher, const std::vector<std::string>& list) {
  hasher.Add(list.size());
  for (const std::string& item : list) hasher.Add(item);
}

}  // namespace

Digest DigestOf(const Config& config) {
  Hasher hasher;
  hasher.Add(config.setup).Add(config.build).Add(config.memory_mb);
  for (const double number : {config.build_timeout, config.timeout_base, config.timeout_factor,
                              config.timeout_baseline}) {
    hasher.Add(std::bit_cast<uint64_t>(number));
  }
  const SandboxConfig& sandbox = config.sandbox;
  for (const auto* list :
       {&config.ignore, &config.failing, &config.exclude, &sandbox.readable, &sandbox.writable}) {
    AddList(hasher, *list);
  }
  hasher.Add(sandbox.enabled).Add(sandbox.network).Add(sandbox.processes).Add(sandbox.output_mb);
  for (const TestEntry& test : config.tests) {
    hasher.Add(static_cast<uint64_t>(test.kind)).Add(test.command).Add(test.name).Add(test.dir);
    hasher.Add(test.stdin_path).Add(test.stdout_path);
    hasher.Add(test.ignore_trailing_space).Add(test.ignore_exit_status);
    AddList(hasher, test.names);
  }
  return hasher.Finish();
}

}  // namespace patchsieve
