// The worker's end of one patchsieve-cell process, and of the fork server that may run in it.
#pragma once

#include <memory>
#include <optional>
#include <stop_token>

#include "core/files.h"
#include "sandbox/command.h"

namespace patchsieve {

class Cell {
 public:
  // `spec` is the program's command line (launch/cell_spec.h). Throws where it cannot start.
  // Once `stop` is requested, a running command ends and throws Interrupted.
  Cell(const std::vector<std::string>& spec, std::stop_token stop);
  ~Cell();

  // A path by which this process can look around in the cell's project.
  fs::path view() const;

  // Opens a regular file as the cell sees it, so that no link leads to what is hidden from it.
  // Throws std::system_error.
  Fd Open(const fs::path& absolute, int flags) const;

  // Whether its private temporary folders hold more than at the start.
  bool HasTemporaryFiles() const;

  // False once a command had to be cut short, which ends the whole cell.
  bool alive() const;

  // The command's paths must be absolute, and its environment complete.
  Exit Run(const Command& command, const Watch& watch);

  // Starts the command, which preloads the fork server. False where its copies would not be
  // exact; the program's initializers have then run, and the cell should not be used again.
  bool StartServer(const Command& command);
  bool has_server() const;
  // Runs a copy with the command's arguments and input. Nothing where the server is gone.
  std::optional<Exit> Fork(const Command& command, const Watch& watch);

  // Starts the command as the server, with a stream socket as its input and its output discarded.
  void StartResident(const Command& command);
  // Each message has its size before it, in four bytes with the highest first.
  ResidentAnswer Ask(const Command& limits, std::string_view request, const Watch& watch);

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace patchsieve
