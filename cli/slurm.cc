#include "cli/slurm.h"

#include <fmt/format.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cstring>

#include "core/error.h"
#include "core/text.h"
#include "protocol/ticket.h"

namespace patchsieve {
namespace {

constexpr std::string_view kScript = R"sh(#!/bin/sh
#SBATCH --job-name=patchsieve
#SBATCH --array=1-{workers}
#SBATCH --nodes=1
#SBATCH --ntasks=1
#SBATCH --requeue
#SBATCH --signal=B:TERM@30
#SBATCH --output=patchsieve-%A_%a.log
#SBATCH --open-mode=append

scratch=$(mktemp -d {scratch}/"patchsieve-$SLURM_JOB_ID.XXXXXX") || exit
# Overlays leave folders that have no permissions.
trap 'chmod -R u+rwX "$scratch"; rm -rf "$scratch"' EXIT
trap 'exit 143' TERM INT

{worker} \
  --state "$scratch" -j "$SLURM_CPUS_ON_NODE" --exit-when-idle &
worker=$!

# Slurm may signal this script alone, and more than once. On its first signal the worker hands its
# shard back.
trap 'trap "" TERM INT; kill -TERM "$worker"; wait "$worker"; exit $?' TERM INT
wait "$worker"
)sh";

std::string WorkerCommand(const SlurmRequest& request) {
  std::string command =
      fmt::format("{} worker --ticket {}", ShellQuote(fs::canonical("/proc/self/exe").string()),
                  ShellQuote(fs::canonical(request.ticket).string()));
  if (request.disk_budget_gb) command += fmt::format(" --disk-budget {}", *request.disk_budget_gb);
  if (request.require_sandbox) command += " --require-sandbox";
  if (request.allow_sandbox_changes) command += " --allow-sandbox-changes";
  return command;
}

}  // namespace

std::string BatchScript(const SlurmRequest& request) {
  // Better now than after hours in the queue.
  ReadTicket(request.ticket);
  if (!request.scratch.empty() && !request.scratch.starts_with('/'))
    throw InputError(request.scratch + ": --scratch must be an absolute path on the nodes");
  return fmt::format(
      kScript, fmt::arg("workers", request.workers), fmt::arg("worker", WorkerCommand(request)),
      fmt::arg("scratch", request.scratch.empty() ? R"("${SLURM_TMPDIR:-${TMPDIR:-/tmp}}")"
                                                  : ShellQuote(request.scratch)));
}

void SubmitToSlurm(const SlurmRequest& request) {
  std::vector<std::string> words = request.sbatch_options;
  if (!words.empty() && !words.front().starts_with('-'))
    throw InputError(words.front() + ": not an option of sbatch; -n gives the number of workers");
  words.insert(words.begin(), "sbatch");
  std::vector<char*> arguments(words.size() + 1);
  for (size_t n = 0; n < words.size(); ++n) arguments[n] = words[n].data();

  const Fd script(memfd_create("batch script", 0));
  if (!script) ThrowErrno("the batch script");
  WriteAll(script, BatchScript(request), "the batch script");
  if (lseek(script.get(), 0, SEEK_SET) != 0 || dup2(script.get(), STDIN_FILENO) < 0)
    ThrowErrno("the batch script");
  execvp(arguments[0], arguments.data());
  throw InputError(fmt::format("cannot run sbatch: {}; use a login node of the Slurm cluster",
                               std::strerror(errno)));
}

}  // namespace patchsieve
