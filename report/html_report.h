// A campaign as one HTML page.
#pragma once

#include "client/campaign_index.h"

namespace patchsieve {

// `chosen` are locations, as FILE:LINE, to show in full. The tree of `test`, if any, is drawn
// first. Throws InputError where the campaign has no such location or test.
std::string HtmlReport(CampaignIndex& campaign, const std::vector<std::string>& chosen,
                       const std::string& test);

}  // namespace patchsieve
