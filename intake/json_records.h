// Reads JSON and JSON Lines as flat records, so that no other reader needs a JSON library.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

namespace patchsieve {

// Any value that no form of patch has a use for.
struct OtherJson {};

using JsonField =
    std::variant<std::nullptr_t, std::string, int64_t, std::vector<std::string>, OtherJson>;

// Where the harnesses of benchmarks put a diff.
inline constexpr std::array<std::string_view, 4> kDiffKeys = {"model_patch", "fix_patch", "patch",
                                                              "test_result.git_patch"};

struct JsonRecord {
  // In JSON Lines, the line; in a list or map of records, the place in it. Both count from 1. It is
  // 0 for a file that is one object.
  size_t line = 0;
  std::string key;  // In a map of records, this one's key.
  // The strings in an object that is a field are there too, as "outer.inner".
  std::map<std::string, JsonField, std::less<>> fields;
  std::string error;  // Why the record could not be read; it then has no fields.

  // Null where the key is missing, or has another type.
  template <typename T>
  const T* Find(std::string_view name) const {
    const auto field = fields.find(name);
    return field == fields.end() ? nullptr : std::get_if<T>(&field->second);
  }
};

// Calls `visit` for each record, in order. `lines` tells that the text is meant as JSON Lines,
// but either layout is read. Strings need not be UTF-8.
void ReadJsonRecords(std::string_view text, bool lines,
                     const std::function<void(JsonRecord)>& visit);

}  // namespace patchsieve
