#include "core/patch.h"

#include <algorithm>

namespace patchsieve {

std::optional<Edit> MinimalEdit(std::string path, std::string_view original, size_t offset,
                                size_t length, std::string_view text) {
  // The patched file is never built: a set may hold thousands of patches for a large file.
  const size_t size = original.size() - length + text.size();
  const auto patched = [&](size_t at) {
    if (at < offset) return original[at];
    return at - offset < text.size() ? text[at - offset] : original[at + length - text.size()];
  };
  const size_t shorter = std::min(size, original.size());
  // `text` may be a whole file, most of which is compared a block at a time.
  constexpr size_t kBlock = 256;
  const std::string_view old = original.substr(offset, length);
  const size_t most = std::min(old.size(), text.size());
  size_t head = 0, tail = 0;
  while (head + kBlock <= most && old.substr(head, kBlock) == text.substr(head, kBlock))
    head += kBlock;
  while (tail + kBlock <= most && old.substr(old.size() - tail - kBlock, kBlock) ==
                                      text.substr(text.size() - tail - kBlock, kBlock))
    tail += kBlock;
  size_t prefix = offset + head;
  while (prefix < shorter && original[prefix] == patched(prefix)) ++prefix;
  if (prefix == shorter && size == original.size()) return std::nullopt;
  size_t suffix = std::min(original.size() - offset - length + tail, shorter - prefix);
  while (prefix + suffix < shorter &&
         original[original.size() - 1 - suffix] == patched(size - 1 - suffix)) {
    ++suffix;
  }
  Edit edit{std::move(path), Edit::Kind::kChange, prefix, original.size() - prefix - suffix, {}};
  for (size_t at = prefix; at < size - suffix; ++at) edit.text += patched(at);
  return edit;
}

std::string Apply(const Edit& edit, std::string_view original) {
  if (edit.kind != Edit::Kind::kChange) return edit.text;
  std::string patched;
  patched.reserve(original.size() + edit.text.size());
  return std::move(patched.append(original, 0, edit.offset)
                       .append(edit.text)
                       .append(original, std::min(original.size(), edit.offset + edit.length)));
}

Digest IdOf(const std::vector<Edit>& edits) {
  Hasher hasher;
  for (const Edit& edit : edits) {
    hasher.Add(edit.path).Add(static_cast<uint64_t>(edit.kind));
    hasher.Add(edit.offset).Add(edit.length).Add(edit.text);
  }
  return hasher.Finish();
}

}  // namespace patchsieve
