// The forms that patches come in, each read into Patch values.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "core/patch.h"
#include "intake/json_records.h"
#include "intake/source_files.h"

namespace patchsieve {

// The patch of a diff file. Throws InputError, without the file's name, for text that is not empty
// and holds no diff.
Patch PatchOfDiffFile(std::string_view text, SourceFiles& sources);

// The patches of a record of any form. Throws InputError, without the record's place, where a key
// is missing or has the wrong type.
std::vector<Patch> PatchesOfRecord(const JsonRecord& record, SourceFiles& sources);

// What the record calls itself; may be empty.
std::string NameOfRecord(const JsonRecord& record);

}  // namespace patchsieve
