// TOML files as text: reading them within the limit, and writing their lines.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace patchsieve {

// Throws InputError, with the path.
std::string ReadTomlFile(const std::string& path);

// `key = value` and a line end. Nothing for an empty value.
std::string TomlLine(std::string_view key, std::string_view value);
std::string TomlLine(std::string_view key, const std::vector<std::string>& values);

}  // namespace patchsieve
