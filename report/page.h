// The HTML page: the files of report/page/ in one document, which loads nothing from elsewhere.
#pragma once

#include <string>

namespace patchsieve {

// With `data`, a JSON object, it is a report. Without, it asks the server that it came from.
std::string Page(const std::string& data = {});

}  // namespace patchsieve
