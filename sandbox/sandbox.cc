#include "sandbox/sandbox.h"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>

#include "core/error.h"
#include "core/text.h"
#include "sandbox/cell.h"

namespace patchsieve {
namespace {

std::string Variable(const char* name) {
  const char* value = std::getenv(name);
  return value == nullptr ? "" : value;
}

// A toolchain that the user put on the PATH must not vanish with /tmp.
std::vector<fs::path> CoveredToolFolders(const fs::path& project) {
  std::vector<fs::path> folders;
  const std::string search_path = Variable("PATH");
  for (const fs::path folder : Split(search_path, ':')) {
    const bool is_covered =
        IsWithin(folder, "/tmp") || IsWithin(folder, "/var/tmp") || IsWithin(folder, "/run");
    if (is_covered && folder != "/tmp" && !IsWithin(folder, project)) folders.push_back(folder);
  }
  return folders;
}

// Why a cell of this kind does not start, or empty.
std::string Try(const Machine& machine, const fs::path& scratch) {
  const fs::path trial = scratch / "trial";
  RemoveTree(trial);
  for (const char* name : {"project", "upper", "upper.work"}) fs::create_directories(trial / name);
  const Sandbox sandbox{machine, {}, trial / "project", scratch};
  std::string problem;
  try {
    const Layers lower =
        machine.isolation == Isolation::kOverlay ? Layers{sandbox.project} : Layers{};
    const Cell cell(sandbox.CellSpec(lower, trial / "upper"), {});
  } catch (const std::runtime_error& error) {
    problem = error.what();
  }
  RemoveTree(trial);
  return problem;
}

}  // namespace

Machine ExamineMachine(const fs::path& scratch) {
  Machine machine;
  machine.tools =
      fs::canonical("/proc/self/exe").parent_path().parent_path() / "libexec/patchsieve";
  if (!fs::exists(machine.tools / "patchsieve-cell")) {
    throw std::runtime_error(
        fmt::format("the helper programs are missing from {}", machine.tools.string()));
  }
  fs::create_directories(scratch / "stage");
  const std::string forced = Variable("PATCHSIEVE_ISOLATION");
  if (!forced.empty() && forced != "overlay" && forced != "copy" && forced != "none") {
    throw InputError("PATCHSIEVE_ISOLATION must be overlay, copy or none");
  }
  const std::string by_request = "PATCHSIEVE_ISOLATION is " + forced;
  std::string problem = forced == "copy" || forced == "none" ? by_request : Try(machine, scratch);
  if (problem.empty()) return machine;
  machine.isolation = Isolation::kCopy;
  machine.shortfall =
      fmt::format("no overlays ({}), so each slot works on a copy, which is slower", problem);
  problem = forced == "none" ? by_request : Try(machine, scratch);
  if (problem.empty()) return machine;
  machine.isolation = Isolation::kNone;
  machine.shortfall = fmt::format(
      "no namespaces ({}), so builds and tests run one at a time, with the network and the shared "
      "/tmp, and their writes are confined only if the kernel has Landlock",
      problem);
  return machine;
}

fs::path Sandbox::root() const {
  return machine.isolation == Isolation::kNone ? scratch / "0/copy" : project;
}

fs::path Sandbox::home() const {
  return machine.isolation == Isolation::kNone ? scratch / "home" : "/tmp/.patchsieve";
}

fs::path Sandbox::Tool(const std::string& name) const {
  return (machine.isolation == Isolation::kNone ? machine.tools : home() / "tools") / name;
}

std::vector<fs::path> Sandbox::SharedFolders() const {
  std::vector<fs::path> folders = CoveredToolFolders(project);
  for (const auto* list : {&config.readable, &config.writable})
    folders.insert(folders.end(), list->begin(), list->end());
  return folders;
}

std::vector<std::string> Sandbox::CellSpec(const Layers& lower, const fs::path& upper,
                                           const fs::path& objects) const {
  std::vector<std::string> spec = {machine.tools / "patchsieve-cell"};
  const auto add = [&](const char* key, const std::string& value) {
    spec.insert(spec.end(), {key, value});
  };
  add("namespaces", fmt::to_string(machine.isolation != Isolation::kNone));
  add("confine", fmt::to_string(config.enabled));
  add("network", fmt::to_string(config.network));
  add("processes", fmt::to_string(config.processes));
  add("root", root());
  add("upper", upper);
  add("work", upper.string() + ".work");
  add("stage", scratch / "stage");
  add("home", home());
  add("tools", machine.tools);
  if (!objects.empty()) add("objects", objects);
  for (const fs::path& layer : lower) add("lower", layer);
  for (const fs::path& path : hidden) add("hidden", path);
  for (const std::string& path : config.readable) add("readable", path);
  for (const std::string& path : config.writable) add("writable", path);
  for (const fs::path& folder : CoveredToolFolders(project)) add("readable", folder);
  if (machine.isolation == Isolation::kNone && !IsWithin(project, "/tmp")) add("writable", "/tmp");
  return spec;
}

std::vector<std::string> Sandbox::Environment(const std::vector<std::string>& extra) const {
  const std::string temporary = machine.isolation == Isolation::kNone ? home().string() : "/tmp";
  // The project's own cache would hide compiler calls from the record, and may not be written to
  // anyway.
  std::vector<std::string> overrides = {"TMPDIR=" + temporary, "TEST_TMPDIR=" + temporary + "/",
                                        "CCACHE_DISABLE=1"};
  overrides.insert(overrides.end(), extra.begin(), extra.end());
  std::vector<std::string> all;
  for (char** entry = environ; *entry != nullptr; ++entry) all.emplace_back(*entry);
  for (const std::string& entry : overrides) {
    const std::string name = entry.substr(0, entry.find('=') + 1);
    std::erase_if(all, [&](const std::string& old) { return old.starts_with(name); });
    all.push_back(entry);
  }
  return all;
}

}  // namespace patchsieve
