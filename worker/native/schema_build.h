// Builds the schema with the project's own build, and sheds the patches that prevent that.
#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "schema/weave.h"
#include "worker/native/candidates.h"
#include "worker/native/link_check.h"
#include "worker/native/link_order.h"

namespace patchsieve {

struct BuiltSchema {
  Schema schema;
  std::shared_ptr<const fs::path> folder;
  Layers layers;
  Products products;
  std::vector<BackReference> back_references;
  double seconds = 0;
};

// Also turns the rejections into verdicts, since only the build shows which compilations a
// changed file leads to. Nothing where no patch is left to test.
//
// `await_probe` is called once, before anything is decided. It may take candidates away.
std::optional<BuiltSchema> BuildSchema(
    const NativeProject& project, Candidates& candidates,
    std::function<void()> await_probe = [] {});

}  // namespace patchsieve
