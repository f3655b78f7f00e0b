// Reads an edit that changes more than bodies as a set of changed definitions.
#pragma once

#include "schema/file_patch.h"

namespace patchsieve {

// A definition that is changed or removed must be local to the file, and so must all that then
// needs a copy.
std::variant<FilePatch, Refusal> DiffDefinitions(const SourceFile& file, const Edit& edit,
                                                 const PrivateNames& inherited,
                                                 ChangedClasses classes);

}  // namespace patchsieve
