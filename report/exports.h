// A campaign's results for spreadsheets and for git. docs/reports.md has the formats.
#pragma once

#include "client/campaign_view.h"

namespace patchsieve {

// Text that a spreadsheet shows as text.
std::string CsvCell(std::string_view raw);

// CSV, with a row for each patch.
std::string PatchTable(CampaignView& view);

// CSV of patches by tests. The name may be empty where there is one project. Throws InputError
// where the campaign cannot give a matrix.
std::string MatrixTable(const CampaignView& view, const std::string& project_name);

// Writes a file for each plausible patch, and returns their number.
size_t WritePlausible(const fs::path& folder, CampaignView& view,
                      const std::function<void(const std::string&)>& warn);

}  // namespace patchsieve
