#include "intake/hunk_placer.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <tuple>

#include "core/encoding.h"
#include "core/input_limits.h"
#include "core/lines.h"
#include "core/text.h"

namespace patchsieve {
namespace {

enum class Strictness : uint8_t { kExact, kTrailingBlanks, kAnyBlanks };
constexpr std::array kStrictnesses = {Strictness::kExact, Strictness::kTrailingBlanks,
                                      Strictness::kAnyBlanks};

// Two lines match where their keys are equal.
std::string KeyOf(std::string_view line, Strictness strictness) {
  line = WithoutByteOrderMark(WithoutLineEnd(line));
  if (strictness == Strictness::kExact) return std::string(line);
  const bool squeeze = strictness == Strictness::kAnyBlanks;
  line = squeeze ? Trim(line) : TrimEnd(line);
  std::string key;
  while (!line.empty()) {
    const Character next = FirstCharacter(line);
    line.remove_prefix(next.size);
    if (!squeeze || (next.value != ' ' && next.value != '\t')) {
      AppendUtf8(key, next.value);
    } else if (!key.ends_with(' ')) {
      key += ' ';
    }
  }
  return key;
}

// Replaces the file's lines from `begin` up to `end`.
struct Change {
  size_t begin = 0;
  size_t end = 0;
  std::string text;
  size_t hunk = 0;  // From 1.
};

class Placer {
 public:
  Placer(const std::string& path, std::string_view file) : path_(path), body_(file) {
    // A mark that is all of the file is its one line to diff.
    if (!WithoutByteOrderMark(file).empty()) body_ = WithoutByteOrderMark(file);
    mark_ = file.substr(0, file.size() - body_.size());
    lines_ = LinesOf(body_);
  }

  void Add(const Hunk& given) {
    ++number_;
    const auto is_context = [](const HunkLine& line) { return line.mark == ' '; };
    if (std::ranges::all_of(given.lines, is_context)) return RequireFit(given);
    Hunk hunk = given;
    // A diff that shows CRs of its own says which lines have one.
    const bool own_ends = std::ranges::any_of(hunk.lines, &HunkLine::crlf);
    const bool marks_end = std::ranges::any_of(hunk.lines, &HunkLine::last);
    size_t at = Place(hunk);
    const std::string_view usual_end = LineEndOf(at + 1 < lines_.size() ? lines_[at] : body_);
    bool in_change = false;
    for (const HunkLine& line : hunk.lines) {
      if (!is_context(line) && !in_change) changes_.push_back({at, at, {}, number_});
      in_change = !is_context(line);
      if (line.mark != '+') ++at;
      if (line.mark == '-') changes_.back().end = at;
      if (line.mark != '+') continue;
      std::string& text = changes_.back().text;
      text += mark_.empty() ? line.text : WithoutByteOrderMark(line.text);
      text += !own_ends ? usual_end : line.crlf ? "\r\n" : "\n";
      if (at == lines_.size()) {
        open_end_ = marks_end ? line.last : !body_.empty() && !body_.ends_with('\n');
      }
    }
  }

  std::string Finish() && {
    std::ranges::sort(changes_, {},
                      [](const Change& c) { return std::tuple(c.begin, c.end, c.hunk); });
    std::string file(mark_);
    file.reserve(mark_.size() + body_.size());
    size_t at = 0;
    const Change* previous = nullptr;
    for (const Change& change : changes_) {
      if (previous != nullptr && (change.begin < at || change.end == previous->begin)) {
        throw Misfit(fmt::format("hunks {} and {} both change {}:{}", previous->hunk, change.hunk,
                                 path_, change.begin + 1));
      }
      file += Between(at, change.begin);
      if (file.size() > mark_.size() && !file.ends_with('\n')) file += LineEndOf(body_);
      file += change.text;
      at = change.end;
      previous = &change;
    }
    file += Between(at, lines_.size());
    if (open_end_ && file.ends_with('\n'))
      file.resize(file.size() - (file.ends_with("\r\n") ? 2 : 1));
    return file;
  }

 private:
  std::string_view Between(size_t first_line, size_t end_line) const {
    if (first_line >= end_line) return {};
    return {lines_[first_line].begin(), lines_[end_line - 1].end()};
  }

  // A hunk without a change may have lost its marks. It is harmless only if the file has its lines.
  void RequireFit(Hunk hunk) {
    try {
      Place(hunk);
    } catch (const AmbiguousHunk&) {  // NOLINT(bugprone-empty-catch): then any place will do.
    }
  }

  // The index of the first line that the hunk covers. Its blank context may be corrected.
  size_t Place(Hunk& hunk) {
    const std::optional<size_t> anchor = FindAnchors(hunk);
    for (const Strictness strictness : kStrictnesses) {
      std::vector<std::string> wanted;
      bool at_end = false;
      for (const HunkLine& line : hunk.lines) {
        if (line.mark == '+') continue;
        wanted.push_back(KeyOf(line.text, strictness));
        at_end = hunk.at_end || (line.last && !body_.ends_with('\n'));
      }
      if (wanted.empty()) return hunk.at_end ? lines_.size() : PlaceByNumber(hunk);
      if (const auto at = Search(wanted, strictness, hunk.position, anchor, at_end)) return *at;
      if (hunk.doubtful == 0 || hunk.doubtful == wanted.size()) continue;
      wanted.resize(wanted.size() - hunk.doubtful);
      if (const auto at = Search(wanted, strictness, hunk.position, anchor, false)) return *at;
    }
    if (const auto at = SearchPastBlankLines(hunk, anchor.value_or(0))) return *at;
    throw Misfit(fmt::format("hunk {} fits nowhere in {}: {}", number_, path_, WhyNot(hunk)));
  }

  // The line of the last anchor. Nothing unless the first is in the file once, and the rest follow.
  std::optional<size_t> FindAnchors(const Hunk& hunk) {
    if (hunk.anchors.empty()) return std::nullopt;
    const std::vector<std::string>& keys = Keys(Strictness::kAnyBlanks);
    Spend(2 * keys.size());
    if (std::ranges::count(keys, KeyOf(hunk.anchors[0], Strictness::kAnyBlanks)) != 1)
      return std::nullopt;
    auto at = keys.begin();
    for (const std::string_view anchor : hunk.anchors)
      at = std::find(at, keys.end(), KeyOf(anchor, Strictness::kAnyBlanks));
    return at == keys.end() ? std::nullopt : std::optional<size_t>(at - keys.begin());
  }

  std::optional<size_t> SearchPastBlankLines(Hunk& hunk, size_t first) {
    const std::vector<std::string>& keys = Keys(Strictness::kAnyBlanks);
    std::vector<std::string> wanted;
    wanted.reserve(hunk.lines.size());
    for (const HunkLine& line : hunk.lines)
      wanted.push_back(KeyOf(line.text, Strictness::kAnyBlanks));
    size_t lead = 0;
    while (lead < wanted.size() && (hunk.lines[lead].mark == '+' || wanted[lead].empty())) ++lead;
    if (lead == wanted.size()) return std::nullopt;
    std::optional<std::pair<size_t, std::vector<HunkLine>>> found;
    Spend(keys.size());
    for (size_t at = first; at < keys.size(); ++at) {
      if (keys[at] != wanted[lead]) continue;
      size_t start = at;
      for (size_t n = 0; n < lead && start > 0 && keys[start - 1].empty(); ++n)
        start -= hunk.lines[n].mark == '+' ? 0 : 1;
      std::optional<std::vector<HunkLine>> lines = Align(hunk, wanted, start);
      if (lines && found) FailAmbiguous(found->first, start);
      if (lines) found.emplace(start, std::move(*lines));
    }
    if (!found) return std::nullopt;
    hunk.lines = std::move(found->second);
    return found->first;
  }

  // The hunk's lines with the blank context that the file has from `at` on.
  std::optional<std::vector<HunkLine>> Align(const Hunk& hunk,
                                             const std::vector<std::string>& wanted, size_t at) {
    const std::vector<std::string>& keys = Keys(Strictness::kAnyBlanks);
    const auto is_at = [&](const std::string& key) { return at < keys.size() && keys[at] == key; };
    std::vector<HunkLine> lines;
    for (size_t n = 0; n < wanted.size(); ++n) {
      const HunkLine& line = hunk.lines[n];
      for (; line.mark != '+' && !wanted[n].empty() && is_at(""); ++at, Spend(1))
        lines.emplace_back();
      Spend(1);
      if (line.mark == '+' || is_at(wanted[n])) {
        lines.push_back(line);
        at += line.mark == '+' ? 0 : 1;
      } else if (line.mark == '-' || !wanted[n].empty()) {
        return std::nullopt;
      }
    }
    return lines;
  }

  void Spend(size_t comparisons) {
    steps_ += comparisons;
    if (steps_ <= kMaxPlacementSteps) return;
    throw Misfit(fmt::format("placing the hunks in {} is over the limit of {} comparisons", path_,
                             kMaxPlacementSteps));
  }

  [[noreturn]] void FailAmbiguous(size_t one, size_t other) const {
    throw AmbiguousHunk(fmt::format("hunk {} fits {} equally at lines {} and {}", number_, path_,
                                    one + 1, other + 1));
  }

  size_t PlaceByNumber(const Hunk& hunk) const {
    if (lines_.empty()) return 0;
    if (hunk.position && *hunk.position <= lines_.size()) return *hunk.position;
    throw Misfit(
        fmt::format("hunk {} has neither context nor a line number within {}", number_, path_));
  }

  std::optional<size_t> Search(const std::vector<std::string>& wanted, Strictness strictness,
                               std::optional<size_t> named, std::optional<size_t> anchor,
                               bool at_end) {
    if (wanted.size() > lines_.size()) return std::nullopt;
    const size_t last = lines_.size() - wanted.size();
    const size_t first = at_end ? last : anchor.value_or(0);
    // Most hunks are where they say, and then the other lines need no keys.
    if (named && *named >= first && *named <= last &&
        std::equal(wanted.begin(), wanted.end(), lines_.begin() + *named,
                   [&](auto& key, auto line) { return key == KeyOf(line, strictness); }))
      return named;
    const std::vector<std::string>& keys = Keys(strictness);
    const auto fits = [&](size_t at) {
      const size_t same =
          std::mismatch(wanted.begin(), wanted.end(), keys.begin() + at).first - wanted.begin();
      Spend(same + 1);
      return same == wanted.size();
    };
    std::optional<size_t> found;
    for (size_t at = first; at <= last; ++at) {
      if (!fits(at)) continue;
      if (anchor) return at;
      if (found) FailAmbiguous(*found, at);
      found = at;
    }
    return found;
  }

  const std::vector<std::string>& Keys(Strictness strictness) {
    std::vector<std::string>& keys = keys_[static_cast<size_t>(strictness)];
    while (keys.size() < lines_.size()) keys.push_back(KeyOf(lines_[keys.size()], strictness));
    return keys;
  }

  std::string WhyNot(const Hunk& hunk) {
    std::vector<std::string> keys = Keys(Strictness::kAnyBlanks);
    std::ranges::sort(keys);
    for (const HunkLine& line : hunk.lines) {
      if (line.mark == '+') continue;
      if (!std::ranges::binary_search(keys, KeyOf(line.text, Strictness::kAnyBlanks))) {
        return "it has no line " + Excerpt(Trim(line.text));
      }
    }
    return "it has the lines, but not in this sequence";
  }

  const std::string& path_;
  std::string_view mark_;  // The file's byte-order mark, if any.
  std::string_view body_;
  std::vector<std::string_view> lines_;
  std::array<std::vector<std::string>, kStrictnesses.size()> keys_;  // Each made on first use.
  std::vector<Change> changes_;
  size_t number_ = 0;
  size_t steps_ = 0;
  bool open_end_ = false;  // An added line ends the file, without a line end.
};

}  // namespace

std::string ApplyHunks(const std::string& path, std::string_view file,
                       const std::vector<Hunk>& hunks) {
  Placer placer(path, file);
  for (const Hunk& hunk : hunks) placer.Add(hunk);
  return std::move(placer).Finish();
}

}  // namespace patchsieve
