// The reference of all commands, as a man page and as Markdown.
#include <fmt/format.h>

#include "cli/reference.h"
#include "core/text.h"

namespace patchsieve {
namespace {

std::string Label(const ArgumentReference& argument) {
  if (argument.is_positional()) return argument.value + (argument.repeats ? "..." : "");
  return fmt::format("{}{}{}", fmt::join(argument.flags, ", "), argument.value.empty() ? "" : " ",
                     argument.value);
}

std::string Meaning(const ArgumentReference& argument) {
  if (argument.choices.empty()) return argument.about;
  return fmt::format("{} (one of {})", argument.about, fmt::join(argument.choices, ", "));
}

std::string Synopsis(const CommandReference& command) {
  std::string required, optional, positional;
  for (const ArgumentReference& argument : command.arguments) {
    if (argument.is_positional()) {
      positional += argument.required ? " " + Label(argument) : " [" + Label(argument) + "]";
    } else if (argument.required) {
      required += fmt::format(" {} {}", argument.flags.back(), argument.value);
    } else {
      optional = " [OPTIONS]";
    }
  }
  return command.path + required + optional + positional +
         (command.subcommands.empty() ? "" : " COMMAND");
}

// Each line starts with a character of no width, so that none is taken for a request.
std::string Roff(const std::string& text) {
  return "\\&" + ReplaceAll(ReplaceAll(ReplaceAll(text, "\\", "\\e"), "-", "\\-"), "\n", "\n\\&");
}

std::string RoffArguments(const CommandReference& command) {
  std::string text;
  for (const ArgumentReference& argument : command.arguments)
    text += fmt::format(".TP\n\\fB{}\\fR\n{}\n", Roff(Label(argument)), Roff(Meaning(argument)));
  if (!command.footer.empty()) text += fmt::format(".PP\n.nf\n{}\n.fi\n", Roff(command.footer));
  return text;
}

std::string Markdown(std::string text) {
  for (const char* special : {"\\", "|", "*", "<", "$"})
    text = ReplaceAll(text, special, std::string("\\") + special);
  return ReplaceAll(text, "\n", " ");
}

std::string MarkdownDetails(const CommandReference& command) {
  std::string text = fmt::format("\n```\n{}\n```\n", Synopsis(command));
  if (!command.subcommands.empty()) text += "\n| command | what it does |\n|---|---|\n";
  for (const CommandReference& each : command.subcommands) {
    text += fmt::format("| [`{}`](#{}) | {} |\n", each.name(), ReplaceAll(each.path, " ", "-"),
                        Markdown(each.about));
  }
  if (!command.arguments.empty()) text += "\n| argument | meaning |\n|---|---|\n";
  for (const ArgumentReference& argument : command.arguments) {
    text += fmt::format("| `{}` | {} |\n", ReplaceAll(Label(argument), "|", "\\|"),
                        Markdown(Meaning(argument)));
  }
  if (!command.footer.empty()) text += fmt::format("\n```\n{}\n```\n", command.footer);
  return text;
}

}  // namespace

std::string ManPage(const CommandReference& program) {
  std::string text = fmt::format(
      ".TH PATCHSIEVE 1 \"\" \"patchsieve " PATCHSIEVE_VERSION
      "\" \"User Commands\"\n"
      ".SH NAME\npatchsieve \\- validate many patches to a C or C++ project\n"
      ".SH SYNOPSIS\n{}\n.SH DESCRIPTION\n{}\nDefaults are in brackets.\n{}.SH COMMANDS\n",
      Roff(Synopsis(program)), Roff(program.about), RoffArguments(program));
  for (const CommandReference* command : program.Flatten()) {
    if (command == &program) continue;
    text += fmt::format(".SS {}\n{}.\n{}", Roff(Synopsis(*command)), Roff(command->about),
                        RoffArguments(*command));
  }
  return text +
         ".SH SEE ALSO\nThe guides in share/doc/patchsieve and the examples in "
         "share/patchsieve/examples, both under the prefix that holds bin/patchsieve.\n";
}

std::string MarkdownPage(const CommandReference& program) {
  std::string text =
      "# Commands\n\n"
      "`patchsieve manual --format markdown` writes this page, and `man patchsieve` has the same "
      "text.\nDefaults are in brackets. Every command takes `--help`.\n" +
      MarkdownDetails(program);
  for (const CommandReference* command : program.Flatten()) {
    if (command == &program) continue;
    text += fmt::format("\n## {}\n\n{}.\n{}", command->path, Markdown(command->about),
                        MarkdownDetails(*command));
  }
  return text;
}

}  // namespace patchsieve
