// A campaign's results for spreadsheets and for git. docs/reports.md has the formats.
#pragma once

#include "client/campaign_view.h"

namespace patchsieve {

// Writes what --csv, --matrix and --plausible ask for. Throws InputError, before it writes
// anything, where the campaign cannot give one of them.
void WriteExports(const Flags& flags, CampaignView& view);

}  // namespace patchsieve
