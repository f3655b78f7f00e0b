// The end of a command: the files that it writes, and what it prints.
#pragma once

#include "cli/commands.h"
#include "report/json_output.h"

namespace patchsieve {

// These refuse, before any work is done, a file that could not be written.
void CheckOutput(const std::string& path);
void CheckOutputs(const Flags& flags);

// "-" is standard output.
void WriteOutput(const std::string& path, std::string_view text);

// Writes --results, unless that is standard output, and --summary. Only whole sets get a line.
void WriteOutputs(const Flags& flags, const CampaignView& view, const Tally& tally, double seconds);

// What was left out of the patch, and why its verdict deserves a second look.
void PrintRemarks(const Patch& patch, const Outcome& outcome);

// The plausible patches as short diffs, and one closing line.
void PrintFindings(CampaignView& view, const Tally& tally, double seconds);

// Warns of what makes a result doubtful.
void PrintDoubts(const CampaignView& view, const Tally& tally);

void PrintTests(const BaselineSummary& baseline);

}  // namespace patchsieve
