// What patchsieve refuses to read. docs/patches.md and docs/configuration.md state these figures.
#pragma once

#include <cstddef>

namespace patchsieve {

inline constexpr size_t kMebibyte = size_t{1} << 20;

inline constexpr size_t kMaxInputBytes = 1024 * kMebibyte;  // A file of patches.
inline constexpr size_t kMaxSourceBytes = 64 * kMebibyte;   // A project's file that is patched.
inline constexpr size_t kMaxPatchBytes = 16 * kMebibyte;    // The text of one patch.
inline constexpr size_t kMaxConfigBytes = 4 * kMebibyte;
inline constexpr size_t kMaxBlocks = 1000;  // SEARCH/REPLACE blocks in one patch.
inline constexpr size_t kMaxNesting = 64;   // Of JSON values, and of TOML keys.

// Line comparisons for placing the hunks of one file, which repetitive text makes quadratic.
inline constexpr size_t kMaxPlacementSteps = 200'000'000;

}  // namespace patchsieve
