#include "worker/jvm/warm_run.h"

#include <algorithm>
#include <array>
#include <numeric>

#include "core/reason.h"
#include "worker/jvm/wire.h"

namespace patchsieve {
namespace {

// By Capture.Cause.
constexpr std::array<const char*, 5> kWhyAlone = {nullptr, reason::kEffects, reason::kEffects,
                                                  reason::kCaptureCost, reason::kConcurrency};
constexpr double kStepsForEachSecond = 20e6, kLeastSteps = 50e3, kMostSteps = 1e9;
// The helper keeps the time itself. This is for a JVM that is too wrecked for that.
constexpr double kSecondsUntilWrecked = 10;

size_t Milliseconds(double seconds) { return static_cast<size_t>(std::min(seconds, 1e6) * 1000); }

// See Server.readAhead.
std::string EncodeClasses(const Variants& variants) {
  WireWriter out;
  out.Flag(false).Number(variants.class_paths.size());
  for (const auto& [name, path] : variants.class_paths) out.Text(name).Text(path);
  return out.bytes();
}

// See Request.java.
std::string EncodeRun(const Variants& variants, const JvmTest& test, const ClassRequest& request,
                      const WarmLimits& limits) {
  WireWriter out;
  out.Flag(true).Text(variants.name).Texts(test.Selection());
  out.Number(Milliseconds(limits.patience)).Number(Milliseconds(request.seconds));
  out.Number(static_cast<size_t>(
      std::clamp(limits.own_run * kStepsForEachSecond, kLeastSteps, kMostSteps)));
  out.Flag(!request.leader);
  std::vector<uint32_t> sites(variants.sites.size());
  std::iota(sites.begin(), sites.end(), 0);
  if (request.leader) sites = variants.contents.patches.at(*request.leader).sites;
  out.Number(sites.size());
  for (const uint32_t site : sites) out.Number(site).Text(variants.sites[site]);
  if (request.leader) {
    const std::vector<ClassFile>& classes = variants.patches.at(*request.leader).classes;
    out.Number(classes.size());
    for (const ClassFile& file : classes) out.Text(file.name).Text(file.bytes);
  } else {
    out.Number(0);
  }
  out.Number(request.followers.size());
  for (const size_t patch : request.followers) {
    const SharedBuild::Member& member = variants.contents.patches.at(patch);
    out.Number(patch).Number(member.sites.size());
    for (const uint32_t site : member.sites) out.Number(site);
    out.Text(member.why_alone == nullptr ? variants.patches.at(patch).method : "");
  }
  return out.bytes();
}

// See Run.writeTo. Returns whether the JVM is tainted.
bool DecodeRun(std::string_view reply, WarmRun& warm) {
  WireReader in(reply);
  warm.end = static_cast<WarmRun::End>(in.Number());
  warm.is_doubtful = in.Flag();
  const bool is_tainted = in.Flag();
  ClassRun& result = warm.result;
  result.intact = true;
  TestRun& run = result.run;
  run.exit.seconds = in.Number() / 1000.0;
  run.exit.output = in.Text();
  run.exit.status = warm.end == WarmRun::End::kFailed ? 1 : 0;
  run.verdict = warm.end == WarmRun::End::kTimedOut ? Verdict::kTimeout : Verdict::kPlausible;
  if (run.verdict == Verdict::kTimeout) run.exit.end = Exit::End::kTimeout;
  JudgeJvmRun(run);
  result.reached.resize(in.Number());
  for (uint32_t& site : result.reached) site = in.Number();
  result.departures.resize(in.Number());
  for (auto& [departure, why] : result.departures) {
    departure = {in.Number(), in.Number(), in.Number()};
    why = kWhyAlone.at(in.Number());
    if (const uint32_t change = in.Number(); why == nullptr) departure.change = change;
  }
  return is_tainted;
}

std::vector<std::string> ExistingClassFiles(const Variants& variants, const Baseline& baseline) {
  std::vector<std::string> paths;
  for (const auto& [name, absolute] : variants.class_paths) {
    const fs::path path = fs::path(absolute).lexically_relative(baseline.root);
    if (fs::exists(baseline.tree / path)) paths.push_back(path);
  }
  return paths;
}

}  // namespace

WarmRun RunWarm(Slot& slot, const PreparedProject& project, const Variants& variants,
                const ClassRequest& request, const WarmLimits& limits) {
  const TestCase& test = project.baseline.tests[request.test];
  const Sandbox& sandbox = slot.sandbox();
  Command server = CommandOf(test, project.config, sandbox);
  server.arguments =
      test.jvm->Start(sandbox, {"-XX:-OmitStackTraceInFastThrow",
                                "-javaagent:" + sandbox.Tool("patchsieve-helper.jar").string(),
                                "patchsieve.agent.Agent"});
  server.seconds = kSecondsUntilWrecked + request.seconds +
                   2 * limits.own_run * static_cast<double>(request.followers.size());
  Slot& annex = slot.Annex();
  annex.Enter(project.unpatched());
  WarmRun warm;
  const ResidentAnswer ready = annex.Ask(server, EncodeClasses(variants));
  if (!ready.reply || !WireReader(*ready.reply).Flag()) return warm;
  // Whoever reads these now gets the unpatched code, as another JVM or class loader would.
  annex.WatchReads(ExistingClassFiles(variants, project.baseline));
  WarmLimits actual = limits;
  if (ready.is_first) actual.patience += limits.cold_start;
  const ResidentAnswer answer =
      annex.Ask(server, EncodeRun(variants, *test.jvm, request, actual),
                [&] { return request.still_wanted() ? Tick::kCount : Tick::kAbort; });
  warm.is_aborted = answer.end == Exit::End::kAborted;
  if (!answer.reply) return warm;
  const bool is_tainted = DecodeRun(*answer.reply, warm);
  warm.is_doubtful |= annex.SawRead();
  warm.result.run.exit.forked = !ready.is_first;
  if (is_tainted || !request.may_reuse_process) annex.Leave();
  return warm;
}

}  // namespace patchsieve
