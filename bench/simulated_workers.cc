// simulated-workers TICKET COUNT: workers that speak the real protocol, each over a connection of
// its own, but build and run nothing. They make up their verdicts, to load a coordinator.
#include <fmt/format.h>
#include <sys/resource.h>

#include <thread>

#include "protocol/client.h"

namespace patchsieve {
namespace {

constexpr size_t kTests = 100, kOutcomesInReport = 50;

BaselineSummary SimulatedBaseline() {
  BaselineSummary baseline{DigestOf("simulated")};
  for (size_t n = 0; n < kTests; ++n) {
    const std::string name = fmt::format("Simulated.Test{}", n);
    baseline.tests.push_back({name, DigestOf(name), "true", n > 0});
  }
  return baseline;
}

// About the mix, and the length of messages, that real subjects give.
Outcome SimulatedOutcome(const Digest& patch) {
  const int draw = std::stoi(patch.substr(0, 2), nullptr, 16);
  if (draw < 4)
    return {.verdict = Verdict::kPlausible, .by = Route::kTree, .run = patch.substr(0, 16)};
  if (draw < 120) {
    return {.verdict = Verdict::kUncompilable,
            .by = Route::kSchema,
            .message = fmt::format("main.c:{}:1: error: '{}' undeclared", draw, patch)};
  }
  return {Verdict::kFailed,
          Route::kTree,
          "",
          "Simulated.Test0",
          "exit status 1\n" + patch + std::string(200, '.'),
          patch.substr(0, 16)};
}

// Patches fail the first test in pairs, and the plausible ones pass each test together.
void AddLeaves(Progress& progress) {
  std::vector<Digest> plausible;
  for (const auto& [patch, outcome] : progress.outcomes) {
    if (outcome.verdict == Verdict::kPlausible) plausible.push_back(patch);
    if (outcome.verdict != Verdict::kFailed) continue;
    if (progress.leaves.empty() || progress.leaves.back().patches.size() == 2) {
      const Turn turn{std::stoull(outcome.run, nullptr, 16), progress.leaves.size() % 5 + 1};
      progress.leaves.push_back({0, {}, Verdict::kFailed, {turn}});
    }
    progress.leaves.back().patches.push_back(patch);
  }
  for (uint32_t test = 0; test < kTests && !plausible.empty(); ++test)
    progress.leaves.push_back({test, plausible});
  progress.effort.test_runs = progress.leaves.size();
}

void Serve(Client& client, const message::Assignment& assignment) {
  message::Report report{assignment.lease, 0, assignment.campaign, assignment.project};
  if (assignment.toolchain.empty()) report.baseline = SimulatedBaseline();
  auto next = assignment.shard.patches.begin();
  do {
    report.progress = {.phase = "tests"};
    for (; next != assignment.shard.patches.end() &&
           report.progress.outcomes.size() < kOutcomesInReport;
         ++next) {
      report.progress.outcomes.emplace_back(next->id, SimulatedOutcome(next->id));
    }
    AddLeaves(report.progress);
    ++report.sequence;
    if (next == assignment.shard.patches.end()) report.stage = message::Stage::kFinished;
  } while (client.Call<message::Receipt>(report).lease_holds);
}

void Work(const Ticket& ticket, int number) {
  Client client(ticket);
  const message::Pull pull{fmt::format("simulated-{}", number), RandomName()};
  for (;;) {
    const message::ReplyBody reply = client.Exchange(pull);
    if (const auto* assignment = std::get_if<message::Assignment>(&reply))
      Serve(client, *assignment);
  }
}

}  // namespace
}  // namespace patchsieve

int main(int argc, char** argv) {
  rlimit files{};
  getrlimit(RLIMIT_NOFILE, &files);
  files.rlim_cur = files.rlim_max;
  setrlimit(RLIMIT_NOFILE, &files);
  try {
    if (argc != 3) throw std::runtime_error("usage: simulated-workers TICKET COUNT");
    const patchsieve::Ticket ticket = patchsieve::ReadTicket(argv[1]);
    std::vector<std::jthread> workers(std::stoul(argv[2]));
    for (size_t n = 0; n < workers.size(); ++n)
      workers[n] = std::jthread(patchsieve::Work, ticket, n);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 2;
  }
}
