// Turns the flags into the options of the parts that carry a command out.
#pragma once

#include "cli/commands.h"
#include "client/submission.h"

namespace patchsieve {

// --state, or else a folder of the project's own under the user's cache.
fs::path StateFolder(const Flags& flags);
fs::path CacheFolder();

// Without the ticket and the folders.
WorkerOptions WorkerOptionsOf(const Flags& flags);

// For a command that reads or tends a store, and for one that validates patches.
ConnectionOptions ToOperate(const Flags& flags);
ConnectionOptions ToValidate(const Flags& flags);

// Without `on_project` and `connect`.
SubmissionSources SourcesOf(const Flags& flags);

}  // namespace patchsieve
