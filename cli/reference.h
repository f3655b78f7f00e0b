// The command line as plain data, and the pages and completion scripts that are made from it.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace patchsieve {

struct ArgumentReference {
  enum class Completion : uint8_t { kNothing, kFile, kFolder };

  std::vector<std::string> flags;  // Such as -j and --jobs; empty for a positional argument.
  std::string value;               // Such as FILE; empty for a switch.
  std::string about;
  std::vector<std::string> choices;  // Empty where the value is free.
  Completion completion = Completion::kNothing;
  bool required = false, repeats = false;

  bool is_positional() const { return flags.empty(); }
};

struct CommandReference {
  std::string path;  // Such as "patchsieve ticket issue".
  std::string about, footer;
  std::vector<ArgumentReference> arguments;  // Without --help, which every command has.
  std::vector<CommandReference> subcommands;

  std::string name() const { return path.substr(path.rfind(' ') + 1); }

  // This command and all below it, each before its own subcommands.
  std::vector<const CommandReference*> Flatten() const {
    std::vector<const CommandReference*> all = {this};
    for (const CommandReference& subcommand : subcommands) {
      for (const CommandReference* each : subcommand.Flatten()) all.push_back(each);
    }
    return all;
  }
};

// manual.cc
std::string ManPage(const CommandReference& program);
std::string MarkdownPage(const CommandReference& program);

// completion.cc
std::string BashCompletion(const CommandReference& program);
std::string ZshCompletion(const CommandReference& program);
std::string FishCompletion(const CommandReference& program);

}  // namespace patchsieve
