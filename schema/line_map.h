// Does the work of a text's #line directives for a compiler that must not see them.
#pragma once

#include <map>
#include <string>
#include <string_view>

namespace patchsieve {

class LineMap {
 public:
  // `path` is where the text will be compiled.
  LineMap(std::string text, std::string path);

  // With blanks for those directives.
  const std::string& text() const { return text_; }

  // A compiler's messages about `text`, with the names and lines that the directives give.
  std::string Translate(std::string_view output) const;

 private:
  struct Start {
    std::string name;
    size_t line = 1;
  };

  std::string text_, path_;
  std::map<size_t, Start> starts_;  // By the line of the text that follows a directive.
};

}  // namespace patchsieve
