#include "cli/setup_commands.h"

#include <CLI/CLI.hpp>

#include "cli/reference.h"
#include "cli/slurm.h"
#include "cli/terminal.h"
#include "core/text.h"

namespace patchsieve {
namespace {

using Completion = ArgumentReference::Completion;

// CLI11 shows a value as NAME, or with a set of choices as NAME:{a,b}.
ArgumentReference Describe(const CLI::Option& option) {
  ArgumentReference argument{.about = option.get_description(),
                             .required = option.get_required(),
                             .repeats = option.get_items_expected_max() > 1};
  for (const std::string& name : option.get_snames()) argument.flags.push_back("-" + name);
  for (const std::string& name : option.get_lnames()) argument.flags.push_back("--" + name);
  if (option.get_items_expected_max() == 0) return argument;
  argument.value = option.get_type_name();
  if (const size_t set = argument.value.find(":{"); set != std::string::npos) {
    const std::string list = argument.value.substr(set + 2, argument.value.find('}') - set - 2);
    for (const std::string_view choice : Split(list, ',')) argument.choices.emplace_back(choice);
    argument.value.resize(set);
  }
  if (argument.is_positional()) argument.value = option.get_name();
  if (argument.value.empty()) argument.value = "NAME";
  if (argument.value == "DIR") argument.completion = Completion::kFolder;
  if (argument.value == "FILE" || argument.value.starts_with("PATCH"))
    argument.completion = Completion::kFile;
  return argument;
}

CommandReference Describe(const CLI::App& app, const std::string& path) {
  CommandReference command{path, app.get_description(), app.get_footer()};
  for (const CLI::Option* option : app.get_options()) {
    if (option != app.get_help_ptr() && !option->get_group().empty())
      command.arguments.push_back(Describe(*option));
  }
  for (const CLI::App* each : app.get_subcommands({}))
    command.subcommands.push_back(Describe(*each, path + " " + each->get_name()));
  return command;
}

[[noreturn]] void Finish(const std::string& output) {
  PrintData(output);
  throw CLI::Success();
}

void AddSlurm(CLI::App& program) {
  const auto request = std::make_shared<SlurmRequest>();
  CLI::App& command =
      *program
           .add_subcommand("slurm", "Start workers as a Slurm job array, until the work is done")
           ->footer("patchsieve slurm --ticket worker.ticket -n 20 -- -c 8 --time=2:00:00");
  command.add_option("--ticket", request->ticket, "A worker's ticket, which the nodes can read")
      ->required()
      ->type_name("FILE");
  command.add_option("-n,--workers", request->workers, "The tasks of the array [1]")
      ->check(CLI::Range(1, 1'000'000).description(""))
      ->type_name("N");
  command
      .add_option("--scratch", request->scratch,
                  "On each node's own disk [$SLURM_TMPDIR, $TMPDIR or /tmp]")
      ->type_name("DIR");
  command
      .add_option("--disk-budget", request->disk_budget_gb,
                  "For each worker's cached snapshots and builds [20]")
      ->check(CLI::Range(0.0, 1e6).description(""))
      ->type_name("GIB");
  command.add_flag("--require-sandbox", request->require_sandbox,
                   "Refuse to run without the full sandbox");
  command.add_flag("--allow-sandbox-changes", request->allow_sandbox_changes,
                   "Let projects open the sandbox in their [sandbox] table");
  const CLI::Option* print =
      command.add_flag("--print")->description("Print the batch script, and submit nothing");
  command
      .add_option("SBATCH_OPTIONS", request->sbatch_options, "After --; sbatch gets them unchanged")
      ->type_name("");
  command.callback([request, print] {
    if (*print) Finish(BatchScript(*request));
    SubmitToSlurm(*request);
  });
}

void AddCompletion(CLI::App& program) {
  CLI::App& command =
      *program.add_subcommand("completion", "Print a shell's completion script")->footer("");
  const auto shell = std::make_shared<std::string>();
  command.add_option("SHELL", *shell, "The shell")
      ->required()
      ->check(CLI::IsMember({"bash", "zsh", "fish"}))
      ->type_name("");
  command.callback([&program, shell] {
    const auto write = *shell == "bash"  ? BashCompletion
                       : *shell == "zsh" ? ZshCompletion
                                         : FishCompletion;
    Finish(write(Describe(program, program.get_name())));
  });
}

void AddManual(CLI::App& program) {
  CLI::App& command =
      *program.add_subcommand("manual", "Print the reference of all commands")->footer("");
  const auto format = std::make_shared<std::string>("markdown");
  command.add_option("--format", *format, "[markdown]")
      ->check(CLI::IsMember({"markdown", "man"}))
      ->type_name("");
  command.callback([&program, format] {
    Finish((*format == "man" ? ManPage : MarkdownPage)(Describe(program, program.get_name())));
  });
}

}  // namespace

void AddSetupCommands(CLI::App& program) {
  AddSlurm(program);
  AddCompletion(program);
  AddManual(program);
}

}  // namespace patchsieve
