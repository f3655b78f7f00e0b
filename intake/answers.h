// Finds and reads the files that hold patches, without looking at a project.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "intake/json_records.h"

namespace patchsieve {

// A file or a record that becomes one PatchSet.
struct RawAnswer {
  enum class Form : uint8_t { kRecord, kDiff, kSource };

  std::string path;
  Form form = Form::kRecord;
  JsonRecord record;
  std::string text;  // For the other forms.
};

// `arguments` are files, folders or globs. A file that is named twice is read once. Where
// `replaces` names a file, sources are answers too. Returns what was wrong with each unreadable
// file or record, and with those for which `visit` has thrown InputError.
std::vector<std::string> ForEachAnswer(const std::vector<std::string>& arguments,
                                       const std::string& replaces,
                                       const std::function<void(const RawAnswer&)>& visit);

// "path:line: cause"
std::string ErrorAt(const RawAnswer& answer, std::string_view cause);

}  // namespace patchsieve
