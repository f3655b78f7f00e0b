// The forms that patches come in, each read into Patch values.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/patch.h"
#include "intake/json_records.h"
#include "intake/source_files.h"

namespace patchsieve {

// Nothing for text that is not empty and holds no diff of any form.
std::optional<Patch> PatchOfDiff(std::string_view text, SourceFiles& sources);

// The patch that gives the file `name` this content.
Patch PatchOfSource(const std::string& name, std::string_view content, SourceFiles& sources);

// The patches of a record of any form. Throws InputError, without the record's place, where a key
// is missing or has the wrong type.
std::vector<Patch> PatchesOfRecord(const JsonRecord& record, SourceFiles& sources);

// What the record calls itself, and what has made it; each may be empty. They throw InputError for
// a name that is not UTF-8, since its code page could only be guessed.
std::string NameOfRecord(const JsonRecord& record);
std::string ToolOfRecord(const JsonRecord& record);

}  // namespace patchsieve
