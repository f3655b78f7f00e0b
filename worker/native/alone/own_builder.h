// Builds of their own, made cheap. Where several patches edit the same files, the project's build
// runs for one of them. The others start from its result, and repeat only the steps that read what
// differs. Any doubt, and any failure, goes back to the project's build.
#pragma once

#include "worker/engine.h"

namespace patchsieve {

// `settings` are for RunBuild: they save time, and leave what is built alone.
std::unique_ptr<OwnBuilder> MakeStepBuilder(const PreparedProject& project, Reporter& reporter,
                                            Command settings);

}  // namespace patchsieve
