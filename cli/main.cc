// The command line: flags in, an exit status out.
#include <CLI/CLI.hpp>
#include <span>

#include "cli/commands.h"
#include "cli/setup_commands.h"
#include "cli/signals.h"
#include "cli/terminal.h"
#include "core/error.h"

namespace patchsieve {
namespace {

constexpr const char* kFooter = R"(To start, in a project with a failing test:
  patchsieve init             write patchsieve.toml, build, and list the tests
  patchsieve run patches/     validate patch sets (.json), JSON Lines (.jsonl) and diffs

Verdicts: s plausible, F failed, T timeout, C uncompilable, X inapplicable, E error.
Exit status: 0 every patch has a verdict, 2 bad call or input, 3 the unpatched project
does not build or has no tests, 130 interrupted, 1 anything else.)";

class Parser {
 public:
  explicit Parser(Flags& flags) : flags_(flags) {
    app_.name("patchsieve")->footer(kFooter)->require_subcommand(1);
    app_.set_version_flag("--version", "patchsieve " PATCHSIEVE_VERSION);
    AddValidation();
    AddCluster();
    AddOperation();
    AddSetupCommands(app_);
  }

  int Run(int argc, char** argv) {
    try {
      app_.parse(argc, argv);
    } catch (const CLI::ParseError& error) {
      if (argc > 1) return app_.exit(error) == 0 ? kExitOk : kExitBadInput;
      std::cerr << app_.help();
      return kExitBadInput;
    }
    return command_(flags_);
  }

 private:
  CLI::App& Add(CLI::App& parent, const char* name, const char* about,
                int (*command)(const Flags&)) {
    return *parent.add_subcommand(name, about)->footer("")->callback([this, command] {
      command_ = command;
    });
  }

  void AddProject(CLI::App& command) {
    command.add_option("-C", flags_.project, "The project's folder [.]")->type_name("DIR");
    command
        .add_option("--state", flags_.state,
                    "The store and the workspaces [under $XDG_CACHE_HOME/patchsieve]")
        ->type_name("DIR");
  }

  void AddSlots(CLI::App& command) {
    command.add_option("-j,--jobs", flags_.jobs, "Builds and tests at once [all cores]")
        ->check(CLI::Range(1, 4096).description(""))
        ->type_name("N");
    command.add_flag("--require-sandbox", flags_.require_sandbox,
                     "Refuse to run without the full sandbox");
  }

  CLI::Option* AddTicket(CLI::App& command) {
    return command.add_option("--ticket", flags_.ticket, "The coordinator's address and keys")
        ->type_name("FILE");
  }

  CLI::App& AddOperator(CLI::App& parent, const char* name, const char* about,
                        int (*function)(const Flags&)) {
    CLI::App& command = Add(parent, name, about, function);
    AddProject(command);
    AddTicket(command);
    return command;
  }

  void AddOutput(CLI::App& command) {
    command
        .add_option("--results", flags_.results,
                    "Write a JSON line for each patch set; - for standard output")
        ->type_name("FILE");
    command.add_option("--summary", flags_.summary, "Write counts and times as one JSON object")
        ->type_name("FILE");
  }

  void AddCampaign(CLI::App& command) {
    AddProject(command);
    AddSlots(command);
    AddOutput(command);
  }

  void AddTechniques(CLI::App& command) {
    CampaignOptions& options = flags_.campaign;
    Techniques& techniques = options.techniques;
    const auto off = [&](const char* name, const char* about, const std::function<void()>& change) {
      command.add_flag_callback(name, change, about);
    };
    off("--plain", "One build for each patch, and no other technique", [&] {
      techniques.schema = techniques.dedup = false;
      techniques.fork_server = techniques.prioritize = false;
    });
    off("--no-schema", "Do not weave patches into one program", [&] { techniques.schema = false; });
    off("--no-dedup", "Do not share a test run among patches that behave alike",
        [&] { techniques.dedup = false; });
    off("--no-forkserver", "Start each test run afresh", [&] { techniques.fork_server = false; });
    off("--no-prio", "Run the tests in their given order",
        [&] { techniques.prioritize = techniques.failing_first = false; });
    off("--no-reuse", "Ignore stored results", [&] { options.reuse = false; });
    command.add_flag("--all-tests", techniques.all_tests,
                     "Run every test on every patch that builds, for `results --matrix`");
    command.add_flag("--confirm", options.confirm,
                     "Check each plausible patch again with a build of its own");
    command.add_option("--audit", options.audit, "Check N random verdicts plainly")
        ->check(CLI::Range(0, 1'000'000'000).description(""))
        ->type_name("N");
    command.add_option("--first", options.first, "Stop after the first N plausible patches")
        ->check(CLI::Range(1, 1'000'000'000).description(""))
        ->type_name("N");
  }

  CLI::Option* AddReference(CLI::App& command) {
    return command
        .add_option("--reference", flags_.reference,
                    "The known fix, which decides which tests count and how long they may take")
        ->type_name("PATCH");
  }

  void AddManifest() {
    CLI::App& command = Add(
        app_, "manifest", "Write a manifest for SWE-bench, Multi-SWE-bench, Defects4J or Codeflaws",
        MakeManifest);
    command
        .add_option("BENCHMARKS", flags_.benchmarks,
                    "Instance files, or folders of checkouts or of bugs")
        ->required()
        ->type_name("");
    command.add_option("-o,--out", flags_.out, "[manifest.toml]")->type_name("FILE");
    command
        .add_option("--repositories", flags_.repositories,
                    "Holds the clones that instances name [.]")
        ->type_name("DIR");
    command.add_option("--config", flags_.config, "For all bugs [each one's patchsieve.toml]")
        ->type_name("FILE");
    command.add_option("--patches", flags_.patches, "Answers to list in it; may be repeated")
        ->type_name("FILE")
        ->allow_extra_args(false);
  }

  void AddPatches(CLI::App& command) {
    command
        .add_option("PATCHES", flags_.patches,
                    "Files, folders or quoted globs; - reads JSON Lines from standard input")
        ->type_name("");
    CLI::Option* manifest =
        command
            .add_option("--manifest", flags_.manifest,
                        "A TOML list of projects; each of PATCHES goes to the one it names")
            ->type_name("FILE");
    AddReference(command)->excludes(manifest);
    command
        .add_option("--replaces", flags_.replaces,
                    "Each source among PATCHES is a new version of this file")
        ->type_name("FILE")
        ->excludes(manifest);
    AddCampaign(command);
    AddTechniques(command);
  }

  void AddValidation() {
    CLI::App& init =
        Add(app_, "init",
            "Build and test the unpatched project; write patchsieve.toml if it is missing", Init);
    AddCampaign(init);
    AddReference(init);
    // Scripts give init the same flags as run. It takes those about patches, and does not list
    // them.
    const size_t listed = init.get_options().size();
    AddTechniques(init);
    const std::vector<CLI::Option*> options = init.get_options();
    for (CLI::Option* option : std::span(options).subspan(listed)) option->group("");
    init.get_option("--results")->group("");
    AddPatches(Add(app_, "run", "Validate patches on this machine; the same command again resumes",
                   Validate));
    AddManifest();
    CLI::App& explain = AddOperator(app_, "explain", "Show how one patch got its verdict", Explain);
    explain
        .add_option("PATCH", flags_.name, "FILE, FILE#INDEX or FILE:LINE#INDEX, as run prints it")
        ->required()
        ->type_name("");
    explain.add_option("INDEX", flags_.index, "The patch's place in its set, from 0")
        ->type_name("");
    explain.add_option("--campaign", flags_.id, "[the latest that has this patch]")
        ->type_name("ID");
  }

  void AddCluster() {
    CLI::App& serve = Add(app_, "serve", "Run a cluster's coordinator", Serve);
    serve.add_option("--state", flags_.state, "The store, and the first two tickets")
        ->required()
        ->type_name("DIR");
    serve.add_option("--listen", flags_.listen, "[" + flags_.listen + "]")
        ->type_name("tcp://HOST:PORT");
    serve.add_option("--advertise", flags_.advertise, "The address to write into tickets")
        ->type_name("tcp://HOST:PORT");
    serve
        .add_option(
            "--http", flags_.http,
            "Also serve a read-only page, /metrics and /healthz; HOST is 127.0.0.1 by default")
        ->type_name("[HOST:]PORT");
    serve
        .add_option("--lease", flags_.lease_seconds,
                    "A worker that is silent for this long loses its shard [15]")
        ->check(CLI::Range(2.0, 86400.0).description(""))
        ->type_name("SECONDS");
    serve
        .add_option("--share-after", flags_.share_after_seconds,
                    "A shard that has tested for this long may be split [5]")
        ->check(CLI::Range(0.0, 86400.0).description(""))
        ->type_name("SECONDS");

    CLI::App& worker = Add(app_, "worker", "Validate shards for a coordinator", Work);
    AddTicket(worker)->required();
    worker
        .add_option("--state", flags_.state,
                    "Cached projects and workspaces [under $XDG_CACHE_HOME/patchsieve]")
        ->type_name("DIR");
    AddSlots(worker);
    worker
        .add_option("--disk-budget", flags_.disk_budget_gb, "For cached snapshots and builds [20]")
        ->check(CLI::Range(0.0, 1e6).description(""))
        ->type_name("GIB");
    worker.add_flag("--exit-when-idle", flags_.exit_when_idle,
                    "Leave when no campaign needs this worker");
    worker.add_flag("--allow-sandbox-changes", flags_.allow_sandbox_changes,
                    "Let projects open the sandbox in their [sandbox] table");

    CLI::App& submit = Add(app_, "submit", "Validate patches on a cluster", Validate);
    AddTicket(submit)->required();
    AddPatches(submit);
    submit.add_flag("--detach", flags_.detach, "Print the campaign's id, and do not wait");
  }

  void AddReading() {
    CLI::App& results = AddOperator(
        app_, "results", "Print a campaign's results as JSON Lines, or export them", Results);
    results.add_option("CAMPAIGN", flags_.id, "[the latest]")->type_name("");
    results.add_flag("--wait", flags_.wait, "Wait until the campaign has ended");
    AddOutput(results);
    results.add_option("--csv", flags_.csv, "Write a row for each patch")->type_name("FILE");
    results
        .add_option("--plausible", flags_.plausible,
                    "Write each plausible patch as a file for `git apply`")
        ->type_name("DIR");
    CLI::Option* table =
        results
            .add_option("--table", flags_.table,
                        "Write a row for each tool, as CSV, Markdown (.md) or LaTeX (.tex)")
            ->type_name("FILE");
    results.add_option("--pass-at", flags_.pass_at, "The table's k, such as 1,5,25 [1,2,5,10,...]")
        ->delimiter(',')
        ->check(CLI::Range(1, 1'000'000).description(""))
        ->type_name("K")
        ->allow_extra_args(false)
        ->needs(table);
    CLI::Option* matrix =
        results
            .add_option("--matrix", flags_.matrix,
                        "Write patches by tests as CSV; the campaign needs --all-tests")
            ->type_name("FILE");
    results.add_option("--project", flags_.name, "The matrix's project, where there are several")
        ->type_name("NAME")
        ->needs(matrix);

    CLI::App& report =
        AddOperator(app_, "report", "Write a campaign as one HTML page", WriteReport);
    report.add_option("CAMPAIGN", flags_.id, "[the latest]")->type_name("");
    report.add_option("-o,--out", flags_.out, "[report.html]")->type_name("FILE");
    report
        .add_option("--location", flags_.locations,
                    "Open at this location, and include it in full; may be repeated")
        ->type_name("FILE:LINE")
        ->allow_extra_args(false);
    report.add_option("--test", flags_.test, "Draw this test's tree first")->type_name("NAME");
  }

  void AddOperation() {
    CLI::App& status = AddOperator(app_, "status", "Show campaigns and workers", Status);
    status.add_option("CAMPAIGN", flags_.id, "[all]")->type_name("");
    status.add_flag("--json", flags_.json, "Print one JSON object");
    status.add_flag("--watch", flags_.watch, "Print it again each second");

    AddReading();

    AddOperator(app_, "cancel", "Stop a campaign", Cancel)
        .add_option("CAMPAIGN", flags_.id, "Its id")
        ->required()
        ->type_name("");

    CLI::App& ticket = *app_.add_subcommand("ticket", "Issue, list and revoke tickets")
                            ->footer("")
                            ->require_subcommand(1);
    CLI::App& issue = AddOperator(ticket, "issue", "Write a new ticket", IssueTicket);
    issue.add_option("NAME", flags_.name, "Of the user, or of a group of workers")
        ->required()
        ->type_name("");
    issue.add_option("--role", flags_.role, "[user]")
        ->check(CLI::IsMember({"user", "worker", "admin"}))
        ->type_name("");
    issue.add_option("-o,--out", flags_.out, "[NAME.ticket]")->type_name("FILE");
    AddOperator(ticket, "list", "List the valid tickets", ListTickets);
    AddOperator(ticket, "revoke", "End a ticket at once", RevokeTicket)
        .add_option("NAME", flags_.name, "As it was issued")
        ->required()
        ->type_name("");

    CLI::App& gc =
        AddOperator(app_, "gc", "Remove old campaigns, and the files that only they need", Collect);
    gc.add_option("--older-than", flags_.older_than_days,
                  "Of ended campaigns, those begun this long ago [30]")
        ->check(CLI::Range(0.0, 1e6).description(""))
        ->type_name("DAYS");
    gc.add_flag("--verdicts", flags_.verdicts,
                "Also forget the verdicts for projects that no campaign has any more");

    AddOperator(app_, "backup", "Copy the store, also while it serves", BackUp)
        .add_option("DIR", flags_.out, "A new folder on the coordinator's machine")
        ->required()
        ->type_name("");
  }

  Flags& flags_;
  CLI::App app_{"Finds out which patches compile and pass the tests, without a build for each."};
  int (*command_)(const Flags&) = nullptr;
};

int Fail(const std::exception& error, int status) {
  PrintProblem("error", error.what());
  return status;
}

}  // namespace
}  // namespace patchsieve

int main(int argc, char** argv) {
  using namespace patchsieve;
  try {
    const SignalWatcher signals;
    Flags flags;
    flags.stop = signals.token();
    return Parser(flags).Run(argc, argv);
  } catch (const InputError& error) {
    return Fail(error, kExitBadInput);
  } catch (const BaselineError& error) {
    return Fail(error, kExitBadBaseline);
  } catch (const Interrupted&) {
    return kExitInterrupted;
  } catch (const std::exception& error) {
    return Fail(error, kExitFailure);
  }
}
