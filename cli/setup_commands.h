// The commands that fit patchsieve into its surroundings: slurm, completion and manual.
#pragma once

namespace CLI {  // NOLINT(readability-identifier-naming)
class App;
}

namespace patchsieve {

// Each does its work while `program` parses, and ends the parsing with CLI::Success. The last two
// describe every command that `program` has by then.
void AddSetupCommands(CLI::App& program);

}  // namespace patchsieve
