// What a baseline's results rest on beside the snapshot: this machine's files, and variables.
#pragma once

#include <chrono>
#include <map>

#include "core/digest.h"
#include "sandbox/footprint.h"

namespace patchsieve {

// By these a change shows without reading a file.
struct InputStamps {
  std::map<std::string, std::string> files;
  std::map<std::string, std::string> variables;

  bool AreCurrent() const;

  template <class A>
  void serialize(A& a) {
    a(files, variables);
  }
};

// Empty where nothing is there.
std::string StampOf(const fs::path& path);

// Whether it may have been written, or moved here. False for a folder.
bool HasChangedSince(const fs::path& file, std::chrono::system_clock::time_point start);

// Digests leave out where a file lies and what only names the machine or the user, so that workers
// which differ in nothing else get the same.
class InputReader {
 public:
  struct Mentions {
    std::set<std::string> variables, files;
  };
  using Scans = std::map<std::string, Mentions>;  // By path. Readers of one tree may pass it on.

  // `tree` holds the built project, which commands saw at `root`. `written` is all that they wrote.
  InputReader(fs::path tree, fs::path root, std::set<std::string> written, InputStamps& stamps,
              Scans& scans)
      : tree_(std::move(tree)),
        root_(std::move(root)),
        written_(std::move(written)),
        stamps_(stamps),
        mentions_(scans) {}

  enum class Reader : uint8_t { kBuild, kTest };

  // A patch may lead a command further than the unpatched code did. So what the command line and
  // the scripts and sources name counts too.
  Digest DigestOf(const std::string& command, Footprint footprint, Reader reader);

 private:
  static Mentions MentionsIn(std::string_view text, const fs::path& folder);
  const Mentions& MentionsOf(const std::string& path);

  fs::path tree_, root_;
  std::set<std::string> written_;
  InputStamps& stamps_;
  Scans& mentions_;
};

}  // namespace patchsieve
