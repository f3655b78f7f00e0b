#include "report/page.h"

#include <fmt/format.h>

#include "core/campaign.h"
#include "core/text.h"
#include "report/page_files.h"

namespace patchsieve {

// The scripts only ever make text nodes of the data. Should one slip, the policy lets nothing run
// or load. A "<" in the data could end its element, and JSON has one only within strings.
std::string Page(const std::string& data) {
  return fmt::format(
      R"(<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; base-uri 'none';
  form-action 'none'; img-src data:; connect-src '{}';
  style-src 'nonce-{nonce}'; script-src 'nonce-{nonce}'">
<title>patchsieve</title>
<link rel="icon" href="data:,">
<style nonce="{nonce}">{style}</style>
<body>
<noscript>This page needs JavaScript. `patchsieve results --csv` gives a table.</noscript>
<script id="data" type="application/json">{data}</script>
<script nonce="{nonce}">"use strict";
{script}</script>
</html>
)",
      data.empty() ? "self" : "none", fmt::arg("nonce", RandomName()),
      fmt::arg("style", kPageStyle), fmt::arg("script", kPageScript),
      fmt::arg("data",
               data.empty() ? "null" : fmt::to_string(fmt::join(Split(data, '<'), "\\u003c"))));
}

}  // namespace patchsieve
