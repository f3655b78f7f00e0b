// Which translation units a shard needs analysed. Of the others, it is enough to know the files
// that they have read, and the symbols of their objects.
#pragma once

#include "core/job.h"
#include "instrument/linkage.h"
#include "worker/native/code/project_build.h"

namespace patchsieve {

using Sources = std::set<std::string>;  // By SourceKey.

// Nothing where the build has left no objects of the source that can be read.
std::optional<UnitSymbols> SymbolsFromObjects(const SourceRecord& record, const fs::path& tree);

// Those that read an edited file.
Sources ReadersOf(const Shard& shard, const Build& build);

// A few that define what the edits, or the lines around them, may call. Their purity then counts.
Sources LikelyCallees(const Shard& shard, const Build& build, const Baseline& baseline);

}  // namespace patchsieve
