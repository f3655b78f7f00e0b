#include "project/toml_text.h"

#include <fmt/format.h>

#include "core/error.h"
#include "core/files.h"
#include "core/input_limits.h"

namespace patchsieve {
namespace {

std::string Quoted(std::string_view text) {
  std::string quoted = "\"";
  for (const char c : text) {
    if (c == '"' || c == '\\') quoted += '\\';
    quoted += static_cast<unsigned char>(c) < ' ' || c == '\x7f'
                  ? fmt::format("\\u{:04x}", static_cast<int>(c))
                  : std::string(1, c);
  }
  return quoted + '"';
}

}  // namespace

std::string ReadTomlFile(const std::string& path) {
  try {
    if (fs::file_size(path) <= kMaxConfigBytes) return ReadFile(path);
  } catch (const std::system_error& error) {
    throw InputError(fmt::format("{}: {}", path, error.code().message()));
  }
  throw InputError(
      fmt::format("{}: the file is over the limit of {} MiB", path, kMaxConfigBytes / kMebibyte));
}

std::string TomlLine(std::string_view key, std::string_view value) {
  return value.empty() ? "" : fmt::format("{} = {}\n", key, Quoted(value));
}

std::string TomlLine(std::string_view key, const std::vector<std::string>& values) {
  constexpr size_t kWidth = 100;
  if (values.empty()) return "";
  std::vector<std::string> items;
  items.reserve(values.size());
  for (const std::string& value : values) items.push_back(Quoted(value));
  const std::string line = fmt::format("{} = [{}]\n", key, fmt::join(items, ", "));
  return line.size() <= kWidth ? line
                               : fmt::format("{} = [\n  {},\n]\n", key, fmt::join(items, ",\n  "));
}

}  // namespace patchsieve
