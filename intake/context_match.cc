#include "intake/context_match.h"

#include <fmt/core.h>

#include <algorithm>

#include "core/encoding.h"
#include "core/lines.h"
#include "intake/misfit.h"

namespace patchsieve {
namespace {

Character Next(std::string_view text, bool as_latin1) {
  if (text.starts_with("\r\n")) return {'\n', 2};
  return as_latin1 ? Character{static_cast<unsigned char>(text[0])} : FirstCharacter(text);
}

// Walks through the file and the set's copy of it in step.
class Walk {
 public:
  Walk(std::string_view file, std::string_view copy, bool file_as_latin1)
      : file_(file), copy_(copy), file_as_latin1_(file_as_latin1) {
    if (!file_as_latin1) in_file_ = file.size() - WithoutByteOrderMark(file).size();
    in_copy_ = copy.size() - WithoutByteOrderMark(copy).size();
  }

  // Goes on to `mark` in the copy, or to the first difference. Returns the offset in the file.
  size_t To(size_t mark) {
    while (in_copy_ < mark && in_file_ < file_.size() && Step()) {
    }
    return in_file_;
  }

  bool Done() const { return in_file_ == file_.size() && in_copy_ == copy_.size(); }
  size_t in_file() const { return in_file_; }
  size_t in_copy() const { return in_copy_; }

 private:
  bool Step() {
    // Nearly every byte is ASCII, and the same on both sides.
    if (const char byte = file_[in_file_]; byte == copy_[in_copy_] && byte >= ' ' && byte <= '~') {
      ++in_file_;
      ++in_copy_;
      return true;
    }
    const Character real = Next(file_.substr(in_file_), file_as_latin1_);
    const Character copied = Next(copy_.substr(in_copy_), false);
    const bool replaced = !real.valid && copied.value == kReplacementCharacter;
    if (real.value != copied.value && !replaced) return false;
    in_file_ += real.size;
    in_copy_ += copied.size;
    // Decoders write one U+FFFD for all the bytes of a sequence that breaks off.
    if (replaced && !copy_.substr(in_copy_).starts_with("\xEF\xBF\xBD")) {
      while (in_file_ < file_.size() && (file_[in_file_] & 0xC0) == 0x80) ++in_file_;
    }
    return true;
  }

  std::string_view file_;
  std::string_view copy_;
  bool file_as_latin1_;
  size_t in_file_ = 0;
  size_t in_copy_ = 0;
};

std::string Show(std::string_view rest) {
  if (rest.empty()) return "no more text";
  return Next(rest, false).value == '\n' ? "a line end" : Excerpt(rest);
}

}  // namespace

ByteRange MatchContext(const std::string& path, std::string_view file, std::string_view above,
                       std::string_view unpatched, std::string_view below) {
  if (file.size() == above.size() + unpatched.size() + below.size() && file.starts_with(above) &&
      file.substr(above.size()).starts_with(unpatched) && file.ends_with(below)) {
    return {above.size(), unpatched.size()};
  }
  const std::string copy = std::string(above).append(unpatched).append(below);
  size_t in_file = 0;
  size_t in_copy = 0;
  for (const bool file_as_latin1 : {false, true}) {
    Walk walk(file, copy, file_as_latin1);
    const size_t begin = walk.To(above.size());
    const size_t end = walk.To(above.size() + unpatched.size());
    walk.To(copy.size());
    if (walk.Done()) return {begin, end - begin};
    if (walk.in_file() >= in_file) {
      in_file = walk.in_file();
      in_copy = walk.in_copy();
    }
  }
  const size_t column = in_file - file.substr(0, in_file).rfind('\n');
  throw Misfit(fmt::format("{}:{}:{}: the file has {} where the patch set has {}", path,
                           LineNumberAt(file, in_file), column, Show(file.substr(in_file)),
                           Show(std::string_view(copy).substr(in_copy))));
}

}  // namespace patchsieve
