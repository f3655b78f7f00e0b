// Text as lines. Every view points into the argument.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace patchsieve {

// Each line with its line end. Only the last may lack one, and none is empty.
std::vector<std::string_view> LinesOf(std::string_view text);

// Without a final LF, and the CRs before it.
std::string_view WithoutLineEnd(std::string_view line);

// "\r\n" where the first line of `text` ends so, otherwise "\n".
std::string_view LineEndOf(std::string_view text);

// Text whose lines all end in a lone CR gets LF for each. Other text stays as it is.
std::string WithLineFeeds(std::string text);

std::string_view TrimEnd(std::string_view text);

// The line, from 1, that holds the byte at `offset`.
size_t LineNumberAt(std::string_view text, size_t offset);

// The start of the first line, quoted and in printable ASCII, for a message.
std::string Excerpt(std::string_view text);

// Whether the line, after any indentation, opens or closes a Markdown code block.
bool IsFence(std::string_view line);

// The content of each Markdown code block. The last may lack its closing fence.
std::vector<std::string_view> FencedBlocks(std::string_view text);

}  // namespace patchsieve
