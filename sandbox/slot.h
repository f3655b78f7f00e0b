// One place to build and test in: a sandbox with a private, writable view of the project.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <set>

#include "sandbox/cell.h"
#include "sandbox/sandbox.h"

namespace patchsieve {

// The disk is full, a compiler was killed, or the like. Nothing follows about the patch.
class MachineError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// Lets a run use a fork server. Runs with one `key` differ only in arguments and input.
struct Forking {
  std::string key;
  // Whether the program's initializers have reached no patched code.
  std::function<bool()> untouched = [] { return true; };
};

class Slot {
 public:
  Slot(const Sandbox& sandbox, size_t number);
  ~Slot();

  // Shows exactly these layers, and nothing that earlier commands left. Cheap where they left
  // nothing.
  void Enter(const Layers& layers);

  // As Enter, for a caller who writes this file next. Cheap too after another such caller.
  void EnterToRewrite(const Layers& layers, const std::string& path);

  // Whether commands have left nothing in the view, and its cell still runs.
  bool IsClean();

  // Shows this folder itself, so that changes last. With namespaces, commands can also read
  // `objects`, as a folder of that name in their home.
  void EnterInPlace(const fs::path& folder, const fs::path& objects);

  // Ends the view, so that the next one reads its layers afresh.
  void Leave();

  // Ends the view, and keeps its state in a new folder.
  Layers Freeze(const fs::path& folder);

  // Files of the view, by their paths from the root or their absolute ones. PathOf follows links
  // as this process sees them, so it serves only to look.
  fs::path PathOf(const std::string& path) const { return cell_->view() / path; }
  fs::path PathOfAbsolute(const fs::path& path) const;  // As commands spell it.
  std::optional<std::string> Read(const fs::path& path, size_t from = 0) const;
  void Write(const std::string& path, std::string_view text);
  void Remove(const std::vector<std::string>& paths);

  Fd OpenControlBlock() const;

  Exit Run(const Command& command, const Watch& watch = {});

  // Returns the access log of all that `work` runs in this slot.
  std::string LogAccesses(const std::function<void()>& work);

  // Runs the command as a fork server's copy, where that is exact. Otherwise nothing comes back,
  // and the caller must Enter again and Run.
  std::optional<Exit> RunForked(const Command& command, const Forking& forking, const Watch& watch);

  // Asks a process that stays until the view ends or another command runs; see Cell::Ask. It is
  // started where it does not run. The command's limits hold for each request.
  ResidentAnswer Ask(const Command& resident, std::string_view request, const Watch& watch = {});

  // A second slot, in which a resident process outlives this one's commands. Without namespaces it
  // is this one.
  Slot& Annex();

  // Whether a command has opened a watched file of the view, since WatchReads was called. That must
  // be after Enter. Files stay watched until the view ends.
  void WatchReads(const std::vector<std::string>& paths);
  bool SawRead();

  // Throws MachineError where the disk is full, since any failure may then be due to that.
  void CheckDisk() const;
  MachineError FullDisk() const;

  const Sandbox& sandbox() const { return sandbox_; }
  size_t number() const { return number_; }

 private:
  bool HoldsOnly(const fs::path& file) const;
  void MustRun(Command command);
  void StartCell(const Layers& lower, const fs::path& objects = {});
  bool StartsRepeatably(Command command);
  Command Complete(Command command) const;

  const Sandbox& sandbox_;
  size_t number_;
  fs::path folder_, upper_;
  size_t views_ = 0;
  Layers layers_;
  std::unique_ptr<Cell> cell_;
  std::string rewritten_;                 // What the view was entered to write.
  std::string served_;                    // The running server's key.
  std::map<std::string, bool> forkable_;  // By key, for these layers.
  std::optional<std::string> access_log_;
  Fd read_watch_;
  std::set<std::string> watched_;
  std::unique_ptr<Slot> annex_;
};

}  // namespace patchsieve
