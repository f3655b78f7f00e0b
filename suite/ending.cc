#include "suite/ending.h"

#include <algorithm>
#include <array>

#include "core/text.h"

namespace patchsieve {
namespace {

bool IsDigit(char c) { return c >= '0' && c <= '9'; }

// Whether the number at `at` is a time, an address, a column or a process's number.
bool IsIncidental(std::string_view text, size_t at, size_t end) {
  constexpr size_t kAddressDigits = 8;
  const std::string_view number = text.substr(at, end - at), after = Trim(text.substr(end, 3));
  const auto is_unit = [&](std::string_view unit) {
    return after.starts_with(unit) || number.ends_with(unit);
  };
  return number.starts_with("0x") || Contains(number, ".") || number.size() >= kAddressDigits ||
         (at > 0 && (text[at - 1] == ':' || text[at - 1] == '=')) || after.starts_with(':') ||
         std::ranges::any_of(std::array{"ms", "us", "ns", "s"}, is_unit);
}

std::string Masked(std::string_view text, bool all_numbers) {
  std::string masked;
  for (size_t at = 0; at < text.size();) {
    // A word with a digit in it is a number, so that hexadecimal ones are too.
    size_t end = at;
    while (end < text.size() &&
           (std::isalnum(static_cast<unsigned char>(text[end])) != 0 || text[end] == '.'))
      ++end;
    const std::string_view word = text.substr(at, std::max(end, at + 1) - at);
    const bool is_masked =
        std::ranges::any_of(word, IsDigit) && (all_numbers || IsIncidental(text, at, end));
    // Columns of numbers are padded to their width.
    if (word != " ") masked += is_masked ? "#" : word;
    at += word.size();
  }
  return masked;
}

// Long output is cut at a count of bytes, so only the lines at its two ends are the same each time.
// A sanitizer's report shows frames and their layout, which differ between builds.
std::string Comparable(std::string_view output) {
  constexpr ptrdiff_t kLines = 40;
  if (const size_t report = output.find("Sanitizer: "); report != kNowhere)
    output = output.substr(0, output.find_first_of(" \n", output.find(' ', report) + 1));
  std::vector<std::string_view> lines = Split(output, '\n');
  if (std::ssize(lines) > 2 * kLines) lines.erase(lines.begin() + kLines, lines.end() - kLines);
  std::string text;
  for (const std::string_view line : lines) text.append(line).push_back('\n');
  return text;
}

}  // namespace

bool Ending::Admits(const Ending& other) const {
  return HasStatusOf(other) && (words.empty() || words == other.words) &&
         (numbers.empty() || numbers == other.numbers);
}

void Ending::Widen(const Ending& other) {
  if (words != other.words) words.clear();
  if (numbers != other.numbers) numbers.clear();
}

Ending EndingOf(const Exit& exit) {
  if (exit.end != Exit::End::kByItself) return {exit.end};
  const std::string text = Comparable(exit.output) + '\0' + Comparable(exit.errors);
  return {exit.end, exit.status, DigestOf(Masked(text, true)), DigestOf(Masked(text, false))};
}

Digest MixedOutputDigest(std::string_view output) {
  std::string letters = Masked(output, true);
  std::erase_if(letters, [](unsigned char c) { return std::isalpha(c) == 0; });
  std::ranges::sort(letters);
  return DigestOf(letters);
}

}  // namespace patchsieve
