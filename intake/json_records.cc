#include "intake/json_records.h"

#include <fmt/core.h>

#include <algorithm>
// Boost.JSON, because a patch set is mostly long strings: it scans them in blocks, and lets bytes
// pass that are not UTF-8.
#include <boost/json/src.hpp>
#include <charconv>

#include "core/encoding.h"
#include "core/input_limits.h"
#include "core/lines.h"
#include "core/text.h"

namespace patchsieve {
namespace {

namespace json = boost::json;

struct Parsed {
  json::value value;
  std::string error;
  size_t offset = 0;  // Of the error.
};

Parsed ParseOnce(std::string_view text) {
  json::parse_options options;
  options.max_depth = kMaxNesting;
  options.allow_trailing_commas = options.allow_invalid_utf8 = true;
  json::parser parser({}, options);
  json::error_code error;
  const size_t offset = parser.write(text.data(), text.size(), error);
  if (!error) return {parser.release()};
  if (error == json::error::too_deep) {
    return {{}, fmt::format("nested deeper than the limit of {}", kMaxNesting), offset};
  }
  if (offset >= text.size()) return {{}, "it ends too early", offset};
  return {{}, fmt::format("{} at {}", error.message(), Excerpt(text.substr(offset))), offset};
}

// Python's surrogateescape writes a byte that is not UTF-8 as \udc80 to \udcff.
std::string WithEscapedBytes(std::string_view text) {
  std::string result;
  unsigned previous = 0;
  while (!text.empty()) {
    unsigned unit = 0;
    size_t size = text.starts_with('\\') ? 2 : 1;
    if (text.starts_with("\\u") && text.size() >= 6) {
      size = std::from_chars(text.data() + 2, text.data() + 6, unit, 16).ptr - text.data();
    }
    const bool lone = unit >= 0xDC80 && unit <= 0xDCFF && (previous & 0xFC00) != 0xD800;
    result += lone ? std::string(1, static_cast<char>(unit)) : text.substr(0, size);
    text.remove_prefix(std::min(size, text.size()));
    previous = unit;
  }
  return result;
}

Parsed Parse(std::string_view text) {
  Parsed parsed = ParseOnce(text);
  if (parsed.error.empty() || text.find("\\udc") == std::string_view::npos) return parsed;
  Parsed again = ParseOnce(WithEscapedBytes(text));
  return again.error.empty() ? std::move(again) : std::move(parsed);
}

std::string StringOf(const json::value& value) {
  return {value.get_string().data(), value.get_string().size()};
}

JsonField FieldOf(const json::value& value) {
  if (value.is_null()) return nullptr;
  if (value.is_string()) return StringOf(value);
  // pandas writes 12.0 in a column that has gaps.
  json::error_code inexact;
  const auto number = value.to_number<int64_t>(inexact);
  if (!inexact) return number;
  if (!value.is_array()) return OtherJson{};
  std::vector<std::string> strings;
  for (const json::value& item : value.get_array()) {
    if (!item.is_string()) return OtherJson{};
    strings.push_back(StringOf(item));
  }
  return strings;
}

JsonRecord RecordOf(const json::value& value, size_t line, std::string key = {}) {
  JsonRecord record{line, std::move(key)};
  if (!value.is_object()) {
    record.error = "a record must be a JSON object";
    return record;
  }
  for (const auto& field : value.get_object()) {
    record.fields.emplace(std::string(field.key()), FieldOf(field.value()));
    if (!field.value().is_object()) continue;
    for (const auto& inner : field.value().get_object()) {
      if (inner.value().is_string())
        record.fields.emplace(std::string(field.key()) + "." + std::string(inner.key()),
                              StringOf(inner.value()));
    }
  }
  return record;
}

// SWE-bench takes its predictions as a map by instance too.
bool IsMapOfRecords(const json::value& value) {
  const json::object* map = value.if_object();
  return map != nullptr && !map->empty() && std::ranges::all_of(*map, [](const auto& entry) {
           return entry.value().is_object() &&
                  std::ranges::any_of(kDiffKeys, [&](std::string_view key) {
                    return entry.value().get_object().contains(key);
                  });
         });
}

}  // namespace

void ReadJsonRecords(std::string_view text, bool lines,
                     const std::function<void(JsonRecord)>& visit) {
  const Parsed whole = Parse(text);
  const auto first_line = [&] { return Trim(text).substr(0, Trim(text).find('\n')); };
  size_t place = 0;
  if (whole.value.is_array()) {
    for (const json::value& item : whole.value.get_array()) visit(RecordOf(item, ++place));
  } else if (IsMapOfRecords(whole.value)) {
    for (const auto& entry : whole.value.get_object()) {
      visit(RecordOf(entry.value(), ++place, std::string(entry.key())));
    }
  } else if (whole.error.empty()) {
    visit(RecordOf(whole.value, lines ? LineNumberAt(text, text.find('{')) : 0));
  } else if (lines || Parse(first_line()).value.is_object()) {
    for (std::string_view line : LinesOf(text)) {
      ++place;
      line = Trim(WithoutByteOrderMark(line));  // Files that were joined keep their marks.
      if (line.empty()) continue;
      const Parsed parsed = Parse(line);
      visit(parsed.error.empty() ? RecordOf(parsed.value, place)
                                 : JsonRecord{place, {}, {}, "not JSON: " + parsed.error});
    }
  } else {
    visit({LineNumberAt(text, whole.offset), {}, {}, "not JSON: " + whole.error});
  }
}

}  // namespace patchsieve
