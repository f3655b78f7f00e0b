// Completion scripts for bash, zsh and fish.
#include <fmt/format.h>

#include "cli/reference.h"
#include "core/text.h"

namespace patchsieve {
namespace {

using Completion = ArgumentReference::Completion;

std::string Words(const std::vector<std::string>& words) {
  return fmt::to_string(fmt::join(words, " "));
}

// Arguments for compgen; empty where there is nothing to offer.
std::string BashOffer(const ArgumentReference& argument) {
  if (!argument.choices.empty()) return "-W " + ShellQuote(Words(argument.choices));
  if (argument.completion == Completion::kNothing) return "";
  return argument.completion == Completion::kFile ? "-f" : "-d";
}

std::string BashCase(const CommandReference& command) {
  std::vector<std::string> flags = {"--help"}, names;
  for (const CommandReference& each : command.subcommands) names.push_back(each.name());
  std::string values, positional = names.empty() ? "" : "-W " + ShellQuote(Words(names));
  for (const ArgumentReference& argument : command.arguments) {
    flags.insert(flags.end(), argument.flags.begin(), argument.flags.end());
    if (argument.is_positional()) {
      if (positional.empty()) positional = BashOffer(argument);
    } else if (!argument.value.empty()) {
      values += fmt::format("        {}) offer=({}) ;;\n", fmt::join(argument.flags, "|"),
                            BashOffer(argument));
    }
  }
  return fmt::format(R"(    '{}')
      case $previous in
{}        *) if [[ $word == -* ]]; then offer=(-W '{}'); else offer=({}); fi ;;
      esac ;;
)",
                     command.path, values, Words(flags), positional);
}

std::string ZshFunction(const CommandReference& command) {
  return "_" + ReplaceAll(command.path, " ", "_");
}

std::string ZshAction(const ArgumentReference& argument) {
  if (!argument.choices.empty()) return "(" + Words(argument.choices) + ")";
  if (argument.completion == Completion::kFile) return "_files";
  if (argument.completion == Completion::kFolder) return "_files -/";
  // A bare hint would keep zsh from completing a flag in this place.
  return argument.is_positional() ? "_guard '^-*' " + argument.value : " ";
}

// One specification for _arguments, or one for each name of a flag.
std::vector<std::string> ZshSpecifications(const ArgumentReference& argument) {
  const std::string action = ZshAction(argument);
  const std::string value =
      argument.value.empty() ? "" : ":" + ReplaceAll(argument.value, ":", "\\:") + ":" + action;
  if (argument.is_positional()) return {(argument.repeats ? "*" : "") + value};
  const std::string about = ReplaceAll(ReplaceAll(argument.about, "[", "\\["), "]", "\\]");
  std::vector<std::string> specifications;
  for (const std::string& flag : argument.flags) {
    const char* joint = value.empty() ? "" : flag.starts_with("--") ? "=" : "+";
    specifications.push_back(fmt::format("{}{}[{}]{}", flag, joint, about, value));
  }
  return specifications;
}

std::string ZshBody(const CommandReference& command) {
  std::string text = "  _arguments '--help[Print the help]'";
  for (const ArgumentReference& argument : command.arguments) {
    for (const std::string& each : ZshSpecifications(argument))
      text += " \\\n    " + ShellQuote(each);
  }
  if (command.subcommands.empty()) return text + "\n";
  std::string names;
  for (const CommandReference& each : command.subcommands)
    names += "\n    " + ShellQuote(each.name() + ":" + each.about);
  return fmt::format(R"(  local context state state_descr line
  local -A opt_args
  local -a names=({1})
{0} ':command:->name' '*::argument:->rest'
  case $state in
    name) _describe command names ;;
    rest) (( $+functions[{2}_$line[1]] )) && {2}_$line[1] ;;
  esac
)",
                     text, names, ZshFunction(command));
}

std::string FishQuote(const std::string& text) {
  return "'" + ReplaceAll(ReplaceAll(text, "\\", "\\\\"), "'", "\\'") + "'";
}

std::string FishOffer(const ArgumentReference& argument) {
  if (!argument.choices.empty()) return " -f -a " + FishQuote(Words(argument.choices));
  if (argument.completion == Completion::kFolder) return " -f -a '(__fish_complete_directories)'";
  return argument.completion == Completion::kFile ? " -F" : " -f";
}

// Each path as a quoted word.
std::string Paths(const CommandReference& program, std::string_view separator) {
  std::vector<std::string> paths;
  for (const CommandReference* command : program.Flatten())
    paths.push_back("'" + command->path + "'");
  return fmt::to_string(fmt::join(paths, separator));
}

}  // namespace

std::string BashCompletion(const CommandReference& program) {
  std::string cases;
  for (const CommandReference* command : program.Flatten()) cases += BashCase(*command);
  return fmt::format(R"bash(# Written by `patchsieve completion bash`.
_patchsieve() {{
  local word=${{COMP_WORDS[COMP_CWORD]}} previous=${{COMP_WORDS[COMP_CWORD-1]}}
  local command=patchsieve each offer=()
  # The shell splits --flag=value into three words.
  if [[ $word == = ]]; then
    word=
  elif [[ $previous == = ]]; then
    previous=${{COMP_WORDS[COMP_CWORD-2]}}
  fi
  for each in "${{COMP_WORDS[@]:1:COMP_CWORD-1}}"; do
    case "$command $each" in
      {}) command+=" $each" ;;
    esac
  done
  case $command in
{}  esac
  COMPREPLY=()
  ((${{#offer[@]}} > 0)) || return 0
  [[ ${{offer[0]}} == -W ]] || compopt -o filenames 2>/dev/null
  mapfile -t COMPREPLY < <(compgen "${{offer[@]}}" -- "$word")
}}
complete -F _patchsieve patchsieve
)bash",
                     Paths(program, "|"), cases);
}

std::string ZshCompletion(const CommandReference& program) {
  std::string text = "#compdef patchsieve\n# Written by `patchsieve completion zsh`.\n";
  for (const CommandReference* command : program.Flatten())
    text += fmt::format("\n{}() {{\n{}}}\n", ZshFunction(*command), ZshBody(*command));
  return text + "\n_patchsieve \"$@\"\n";
}

std::string FishCompletion(const CommandReference& program) {
  std::string text = fmt::format(R"(# Written by `patchsieve completion fish`.
function __patchsieve_at
    set -l found patchsieve
    for word in (commandline -opc)[2..]
        contains -- "$found $word" {}; and set found "$found $word"
    end
    test "$found" = "$argv"
end
complete -c patchsieve -f -l help -d 'Print the help'
complete -c patchsieve -f
)",
                                 Paths(program, " "));
  for (const CommandReference* command : program.Flatten()) {
    const std::string start = "complete -c patchsieve -n '__patchsieve_at " + command->path + "'";
    for (const CommandReference& each : command->subcommands)
      text += fmt::format("{} -a {} -d {}\n", start, each.name(), FishQuote(each.about));
    for (const ArgumentReference& argument : command->arguments) {
      text += start;
      for (const std::string& flag : argument.flags)
        text += flag.starts_with("--") ? " -l " + flag.substr(2) : " -s " + flag.substr(1);
      if (!argument.is_positional() && !argument.value.empty()) text += " -r";
      text += fmt::format("{} -d {}\n", FishOffer(argument), FishQuote(argument.about));
    }
  }
  return text;
}

}  // namespace patchsieve
