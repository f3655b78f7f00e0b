// The mutant schema: many patches in one program, each behind a switch at its site.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <tuple>
#include <vector>

#include "schema/file_patch.h"

namespace patchsieve {

struct Variant {
  size_t patch = 0;
  std::string code;
  size_t line = 0;
  std::optional<Capture> capture;
};

struct Site {
  const SourceFile* file = nullptr;
  Placement::Form form = Placement::Form::kBody;
  size_t begin = 0, end = 0;  // The original code, as offsets in the file.
  std::optional<std::string> original_capture;
  std::vector<Variant> variants;  // The runtime numbers these from 1; the original is 0.
  // A site with these has no variants, and they are numbered in their place. The first is no
  // patch's. See loop_copy.h.
  std::vector<Variant> loop_copies;

  bool is_loop_copy() const { return !loop_copies.empty(); }
};

// Where a patch has a variant.
struct VariantId {
  uint32_t site = 0;
  uint32_t variant = 0;
};

class Schema {
 public:
  // `placements` has one entry for each change. Their captures must be known to be safe.
  void Add(size_t patch, const FilePatch& parts, const std::vector<Placement>& placements);

  // Adds a site for each of the file's tight loops that has sites inside. This
  // comes after all patches, whose parts in that file are given.
  void AddLoopCopies(const SourceFile& file, const std::map<size_t, const FilePatch*>& parts,
                     bool optimized);

  const std::vector<Site>& sites() const { return sites_; }
  // Empty for a patch that is not in the schema.
  const std::vector<VariantId>& VariantsOf(size_t patch) const;

  // The woven text of each file, by its path. With no patch switched on it behaves as the file
  // did. With `labelled`, a compiler's messages name the patches, but __FILE__ is wrong.
  std::map<std::string, std::string> Weave(const std::string& control_path, bool labelled) const;

 private:
  std::vector<Site> sites_;
  std::map<std::tuple<const SourceFile*, Placement::Form, size_t, size_t>, uint32_t> site_at_;
  std::map<size_t, std::vector<VariantId>> variants_of_;
  std::map<const SourceFile*, std::vector<std::pair<size_t, Helper>>> helpers_;
};

}  // namespace patchsieve
