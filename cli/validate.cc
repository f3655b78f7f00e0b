// init, run and submit: start a campaign, and follow it.
#include <fmt/format.h>
#include <poll.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <chrono>

#include "cli/options.h"
#include "cli/output.h"
#include "cli/terminal.h"
#include "client/sender.h"
#include "core/input_limits.h"
#include "core/text.h"
#include "intake/intake.h"
#include "project/config.h"
#include "project/detect.h"

namespace patchsieve {
namespace {

using Clock = std::chrono::steady_clock;

double SecondsSince(Clock::time_point start) {
  return std::chrono::duration<double>(Clock::now() - start).count();
}

// Patch sets from standard input, one on each line.
class InputStream {
 public:
  // What has come so far, without waiting.
  std::vector<ProjectSet> Take(const Submission& submission, bool echo_errors) {
    std::array<char, 1 << 16> buffer;
    for (pollfd input{STDIN_FILENO, POLLIN, 0};
         !ended_ && pending_.size() <= kMaxInputBytes && poll(&input, 1, 0) > 0;) {
      const ssize_t count = read(STDIN_FILENO, buffer.data(), buffer.size());
      ended_ = count == 0 || (count < 0 && errno != EINTR && errno != EAGAIN);
      pending_.append(buffer.data(), std::max<ssize_t>(count, 0));
    }
    const size_t whole = ended_ ? pending_.size() : pending_.rfind('\n') + 1;
    if (whole == 0 && pending_.size() > kMaxInputBytes)
      throw InputError(
          fmt::format("-: a line is over the limit of {} MiB", kMaxInputBytes / kMebibyte));
    std::vector<ProjectSet> sets;
    for (const std::string_view text : Split(std::string_view(pending_).substr(0, whole), '\n')) {
      const LocalProject& local = submission.projects[0];
      Intake intake = ReadPatchLine(local.project.root, text, ++line_, local.intake);
      for (PatchSet& set : intake.sets)
        sets.push_back({0, Fit(local.project.snapshot, std::move(set))});
      for (const std::string& error : intake.errors) {
        had_error_ = true;
        PrintProblem("error", error);
        if (echo_errors) PrintData(UnreadableLine(line_, error));
      }
    }
    pending_.erase(0, whole);
    return sets;
  }

  bool ended() const { return ended_; }
  bool had_error() const { return had_error_; }

 private:
  std::string pending_;
  size_t line_ = 0;
  bool ended_ = false, had_error_ = false;
};

// Shows a campaign as it goes, and works out the exit status.
class Follower {
 public:
  Follower(CampaignView& view, ProgressDisplay& display, bool prints_results)
      : view_(view), prints_results_(prints_results), display_(display) {}

  void Step() {
    for (const Event& event : view_.Refresh()) Note(event);
    const message::CampaignStatus& status = view_.status();
    for (const std::string& note : status.notes) {
      if (notes_.insert(note).second) Warn(note);
    }
    if (!view_.has_ended())
      display_.Show({status.project, status.phase, status.wait}, status.record.verdicts);
    // An audit or --first may still change a line.
    const CampaignOptions& options = status.record.options;
    if (prints_results_ && (view_.has_ended() || (options.audit == 0 && options.first == 0)))
      PrintCompleteSets();
  }

  int ExitStatusOf(const Tally& tally, bool had_bad_input) const {
    if (failure_ != kExitOk) return failure_;
    if (had_bad_input) return kExitBadInput;
    return tally.errors.empty() && view_.status().record.state != CampaignState::kCancelled
               ? kExitOk
               : kExitFailure;
  }

  bool failed() const { return failure_ != kExitOk; }

 private:
  void Note(const Event& event) {
    const std::vector<CampaignProject>& projects = view_.status().record.projects;
    const std::string prefix = projects.size() > 1 ? projects.at(event.project).name + ": " : "";
    for (const std::string& warning : event.baseline.value_or(BaselineSummary{}).warnings)
      Warn(prefix + warning);
    if (event.failure == Failure::kNone) return;
    PrintProblem("error", prefix + event.problem);
    failure_ = event.failure == Failure::kBaseline ? kExitBadBaseline
               : event.failure == Failure::kInput  ? kExitBadInput
                                                   : kExitFailure;
  }

  void PrintCompleteSets() {
    for (; known_sets_ < view_.sets().size(); ++known_sets_) unprinted_.push_back(known_sets_);
    std::erase_if(unprinted_, [&](size_t set) {
      const bool complete = view_.IsComplete(set);
      if (complete) PrintData(ResultLine(view_, set));
      return complete;
    });
  }

  CampaignView& view_;
  bool prints_results_;
  ProgressDisplay& display_;
  std::set<std::string> notes_;
  std::vector<size_t> unprinted_;
  size_t known_sets_ = 0;
  int failure_ = kExitOk;
};

int RunCampaign(const Flags& flags, bool is_init) {
  const auto start = Clock::now();
  CheckOutputs(flags);
  ProgressDisplay display;
  std::optional<Connection> opened;
  SubmissionSources sources = SourcesOf(flags);
  sources.connect = [&]() -> Connection& {
    return opened ? *opened : opened.emplace(ToValidate(flags));
  };
  sources.on_project = [&](const std::string& name) {
    if (flags.stop.stop_requested()) throw Interrupted();
    display.Show({name, "reading"}, CampaignRecord().verdicts);
  };
  Submission submission = ReadSubmission(sources);
  for (const std::string& error : submission.errors) PrintProblem("error", error);
  if (!is_init && !submission.streams && submission.sets.empty()) return kExitBadInput;

  Connection& connection = sources.connect();
  Sender sender(connection, submission, flags.campaign);
  sender.Send(submission.sets, !submission.streams);
  if (flags.detach) {
    PrintLine(sender.campaign());
    return submission.errors.empty() ? kExitOk : kExitBadInput;
  }
  if (!connection.is_local()) PrintProblem("campaign", sender.campaign());
  CampaignView view(connection, sender.campaign());
  for (ProjectSet& set : submission.sets) view.Add(std::move(set));
  const bool prints_results = flags.results == "-" || submission.streams;
  Follower follower(view, display, prints_results);
  InputStream input;
  try {
    while (!view.has_ended() && !(submission.streams && follower.failed())) {
      if (flags.stop.stop_requested()) throw Interrupted();
      if (submission.streams && !input.ended()) {
        std::vector<ProjectSet> sets = input.Take(submission, prints_results);
        if (!sets.empty() || input.ended()) sender.Send(sets, input.ended());
        for (ProjectSet& set : sets) view.Add(std::move(set));
      }
      follower.Step();
    }
  } catch (const Interrupted&) {
    if (connection.is_local()) {
      connection.WindDown();
      follower.Step();
    }
    if (!view.status().record.id.empty())
      WriteOutputs(flags, view, Tally(view), SecondsSince(start));
    PrintProblem("interrupted", connection.is_local()
                                    ? "the same command resumes"
                                    : fmt::format("campaign {} goes on; the same command waits for "
                                                  "it, and `patchsieve cancel` ends it",
                                                  sender.campaign()));
    throw;
  }

  const Tally tally(view);
  if (follower.failed() && submission.projects.size() == 1) {
    if (!is_init) WriteOutputs(flags, view, tally, SecondsSince(start));
    if (submission.streams) connection.Call<message::Done>(message::Cancel{sender.campaign()});
    return follower.ExitStatusOf(tally, false);
  }
  WriteOutputs(flags, view, tally, SecondsSince(start));
  PrintDoubts(view, tally);
  if (view.status().record.state == CampaignState::kCancelled)
    PrintProblem("error", "the campaign was cancelled");
  if (is_init) {
    PrintTests(*view.BaselineOf(0));
  } else if (!prints_results && flags.summary != "-") {
    PrintFindings(view, tally, SecondsSince(start));
  }
  return follower.ExitStatusOf(tally, !submission.errors.empty() || input.had_error());
}

}  // namespace

int Init(const Flags& flags) {
  const fs::path file = (fs::path(flags.project) / kConfigName).lexically_normal();
  if (!fs::exists(fs::symlink_status(file))) {
    WriteFile(file, DetectConfig(ProjectRoot(flags.project)));
    PrintLine("wrote " + file.string());
  }
  return RunCampaign(flags, /*is_init=*/true);
}

int Validate(const Flags& flags) {
  if (flags.patches.empty() && flags.manifest.empty())
    throw InputError("no patches were given; name files or folders, or see --help");
  if (!flags.manifest.empty() && std::ranges::count(flags.patches, "-") > 0)
    throw InputError("--manifest cannot read patches from standard input; give /dev/stdin");
  if (flags.detach && std::ranges::count(flags.patches, "-") > 0)
    throw InputError("--detach cannot read patches from standard input; give /dev/stdin");
  return RunCampaign(flags, /*is_init=*/false);
}

}  // namespace patchsieve
