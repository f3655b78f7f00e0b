#include "project/toml_section.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/encoding.h"
#include "core/error.h"
#include "core/files.h"
#include "core/input_limits.h"
#include "core/lines.h"

namespace patchsieve {
namespace {

// Limits are turned into nanoseconds and bytes, which must not overflow.
constexpr int64_t kLargestNumber = 1'000'000'000;

size_t EditDistance(std::string_view a, std::string_view b) {
  std::vector<size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    size_t diagonal = row[0]++;
    for (size_t i = 1; i < row.size(); ++i) {
      const size_t replace = diagonal + (letter == b[i - 1] ? 0 : 1);
      diagonal = row[i];
      row[i] = std::min({replace, row[i] + 1, row[i - 1] + 1});
    }
  }
  return row.back();
}

std::string Advice(std::string_view key, const Section::Keys& known) {
  const auto distance = [&](std::string_view other) { return EditDistance(key, other); };
  const std::string_view nearest = std::ranges::min(known, {}, distance);
  if (distance(nearest) <= (key.size() > 4 ? 2 : 1) || nearest.starts_with(key)) {
    return fmt::format("did you mean '{}'?", nearest);
  }
  std::string list;
  for (const std::string_view other : known) list.append(list.empty() ? "" : ", ").append(other);
  return "the keys here are " + list;
}

// toml++ limits the nesting of values, but recurses without limit over the parts of a.b.c.
void CheckKeyDepth(std::string_view text, const std::string& name) {
  size_t number = 0;
  for (const std::string_view line : LinesOf(text)) {
    ++number;
    size_t dots = 0;
    char quote = 0;
    for (const char c : line) {
      if (quote != 0) {
        if (c == quote) quote = 0;
      } else if (c == '"' || c == '\'') {
        quote = c;
      } else if (c == '#') {
        break;
      } else if (c == '.') {
        ++dots;
      } else if (dots > kMaxNesting && (c == '=' || c == ']')) {
        throw InputError(fmt::format("{}:{}: a key is nested deeper than the limit of {}", name,
                                     number, kMaxNesting));
      } else if (c == ',' || c == '/') {
        dots = 0;
      }
    }
  }
}

}  // namespace

toml::table ParseToml(std::string_view bytes, const std::string& name) {
  if (bytes.size() > kMaxConfigBytes) {
    throw InputError(
        fmt::format("{}: the file is over the limit of {} MiB", name, kMaxConfigBytes / kMebibyte));
  }
  std::string text;
  try {
    text = WithLineFeeds(DecodeInput(std::string(bytes)));
  } catch (const InputError& error) {
    throw InputError(fmt::format("{}: {}", name, error.what()));
  }
  for (size_t at = 0; at < text.size();) {
    const Character next = FirstCharacter(std::string_view(text).substr(at));
    if (!next.valid) {
      throw InputError(fmt::format("{}:{}: the file is not UTF-8 at {}; save it as UTF-8", name,
                                   LineNumberAt(text, at), Excerpt(text.substr(at))));
    }
    at += next.size;
  }
  CheckKeyDepth(text, name);
  try {
    return toml::parse(text);
  } catch (const toml::parse_error& error) {
    throw InputError(
        fmt::format("{}:{}: {}", name, error.source().begin.line, error.description()));
  }
}

Section::Section(const std::string& file, std::string prefix, const toml::table* table,
                 const Keys& known)
    : file_(file), prefix_(std::move(prefix)), table_(table) {
  if (table == nullptr) return;
  for (const auto& [key, value] : *table) {
    if (std::ranges::find(known, key.str()) != known.end()) continue;
    Fail(key.str(), "unknown key; " + Advice(key.str(), known));
  }
}

const toml::node* Section::Find(std::string_view key) const {
  return table_ == nullptr ? nullptr : table_->get(key);
}

bool Section::Has(std::string_view key) const { return Find(key) != nullptr; }

void Section::Fail(std::string_view key, std::string_view cause) const {
  const toml::node* node = Has(key) ? Find(key) : table_;
  const size_t line = node == nullptr ? 1 : node->source().begin.line;
  throw InputError(fmt::format("{}:{}: {}{}: {}", file_, line, prefix_, key, cause));
}

Section Section::Table(std::string_view key, const Keys& known) const {
  const toml::node* node = Find(key);
  if (node != nullptr && !node->is_table()) {
    Fail(key, fmt::format("must be a table, with keys such as '{}'", known[0]));
  }
  return {file_, fmt::format("{}{}.", prefix_, key), node ? node->as_table() : nullptr, known};
}

void Section::Read(std::string_view key, bool& value) const {
  if (!Has(key)) return;
  if (!Find(key)->is_boolean()) Fail(key, "must be true or false, without quotes");
  value = Find(key)->as_boolean()->get();
}

void Section::Read(std::string_view key, std::string& value) const {
  if (Has(key)) value = StringOf(key, *Find(key), "must be a string");
}

void Section::Read(std::string_view key, std::vector<std::string>& values) const {
  if (!Has(key)) return;
  constexpr std::string_view kCause = R"(must be a list of strings, such as ["a", "b"])";
  if (!Find(key)->is_array()) Fail(key, kCause);
  for (const toml::node& item : *Find(key)->as_array()) {
    values.push_back(StringOf(key, item, kCause));
    if (values.back().empty()) Fail(key, "holds an empty string");
  }
}

void Section::Read(std::string_view key, double& value) const {
  if (!Has(key)) return;
  const toml::node& node = *Find(key);
  if (!node.is_number()) Fail(key, "must be a number, without quotes or a unit");
  value = node.is_integer() ? static_cast<double>(node.as_integer()->get())
                            : node.as_floating_point()->get();
  if (std::isnan(value) || std::signbit(value) || value > kLargestNumber) {
    Fail(key, fmt::format("must be from 0 to {}, but is {}", kLargestNumber, value));
  }
}

void Section::Read(std::string_view key, uint64_t& value) const {
  auto number = static_cast<double>(value);
  Read(key, number);
  if (number != std::floor(number)) Fail(key, "must be a whole number");
  value = static_cast<uint64_t>(number);
}

void Section::ReadSeconds(std::string_view key, double& value) const {
  Read(key, value);
  if (value == 0) Fail(key, "must be more than 0 seconds");
}

void Section::CheckInProject(std::string_view key, const std::string& path) const {
  const fs::path normal = fs::path(path).lexically_normal();
  if (normal.is_absolute() || (!normal.empty() && *normal.begin() == "..")) {
    Fail(key, fmt::format("'{}' leaves the project; give a path from its root", path));
  }
}

void Section::ReadPath(std::string_view key, std::string& path) const {
  Read(key, path);
  if (Has(key) && path.empty()) Fail(key, "is empty");
  CheckInProject(key, path);
}

std::string Section::StringOf(std::string_view key, const toml::node& node,
                              std::string_view cause) const {
  if (!node.is_string()) Fail(key, cause);
  const std::string& text = node.as_string()->get();
  if (text.find('\0') != std::string::npos) Fail(key, "holds a NUL character");
  return text;
}

}  // namespace patchsieve
