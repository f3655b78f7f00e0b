// A worker: pulls assignments from a coordinator, and streams back what it learns.
#pragma once

#include <functional>
#include <memory>
#include <stop_token>

#include "protocol/ticket.h"

namespace patchsieve {

class Engine;
struct Config;
struct Project;

struct WorkerOptions {
  Ticket ticket;
  fs::path state;  // Its own folder, which one worker at a time may use.
  size_t slots = 1;
  uint64_t disk_budget_bytes = uint64_t{20} << 30;
  std::vector<fs::path> hidden;  // From builds and tests, beside the state.
  bool is_local = false;         // It reads projects from their own folders.
  bool require_sandbox = false;
  bool allow_sandbox_changes = false;  // Lets a project's [sandbox] table open the sandbox further.
  bool exit_when_idle = false;
  // Chooses the engine for a project's language.
  std::function<std::unique_ptr<Engine>(const Project&, const Config&)> make_engine;
  std::function<void(const std::string&)> warn = [](auto&) {};
  std::function<void(const std::string&)> log = [](auto&) {};
};

// Returns once `stop` is requested and its work is handed back, or when it is idle and may exit.
void RunWorker(const WorkerOptions& options, const std::stop_token& stop);

}  // namespace patchsieve
