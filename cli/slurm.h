// Workers as the tasks of a Slurm job array.
#pragma once

#include <optional>
#include <string>
#include <vector>

namespace patchsieve {

struct SlurmRequest {
  std::string ticket;
  size_t workers = 1;
  std::string scratch;  // Empty for the node's own temporary folder.
  std::optional<double> disk_budget_gb;
  bool require_sandbox = false, allow_sandbox_changes = false;
  std::vector<std::string> sbatch_options;  // They override the script's own.
};

// A script for sbatch. It names this program and the ticket by their paths, which the nodes must
// share. Throws InputError.
std::string BatchScript(const SlurmRequest& request);

// Becomes sbatch, so that its output and its exit status are the command's. Throws InputError
// where there is no sbatch.
[[noreturn]] void SubmitToSlurm(const SlurmRequest& request);

}  // namespace patchsieve
