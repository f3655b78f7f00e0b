// Whether a framework ran the test that it was asked for. Most exit with 0 where it did not.
#pragma once

#include <cstdint>
#include <string_view>

namespace patchsieve {

enum class Selector : uint8_t { kNone, kGoogleTest, kCatch2, kDoctest, kMeson };

enum class Selection : uint8_t { kUnknown, kEmpty, kRan };

// By the framework's own report.
Selection SelectionIn(std::string_view output, Selector selector);

}  // namespace patchsieve
