#include "worker/native/patch_reader.h"

#include <algorithm>
#include <utility>

#include "core/reason.h"
#include "core/text.h"

namespace patchsieve {
namespace {

// Each file costs a probe, so a definition with more users is quicker in a build of its own.
constexpr size_t kMostUneditedFiles = 4;

// Whether every compiler passes over them, in every mode and without a warning.
bool AreHarmless(std::string_view comments, const SourceFile& file) {
  if (Contains(comments, "??") || Contains(comments, "\\") ||
      std::ranges::any_of(comments, [](char c) { return (c & 0x80) != 0 || c == 0; }))
    return false;
  while (!(comments = Trim(comments)).empty()) {
    const bool is_block = comments.starts_with("/*");
    const size_t end = std::min(comments.find(is_block ? "*/" : "\n", 2), comments.size());
    if (is_block ? comments.find("/*", 2) < end : !file.is_cxx()) return false;
    comments.remove_prefix(std::min(end + (is_block ? 2 : 0), comments.size()));
  }
  return true;
}

void Merge(PrivateNames& names, const PrivateNames::value_type& name) {
  PrivateUse& use = names[name.first];
  use = {use.is_macro || name.second.is_macro, use.is_external || name.second.is_external,
         use.is_defined || name.second.is_defined, use.replaces || name.second.replaces,
         use.is_member || name.second.is_member};
}

}  // namespace

std::shared_ptr<const SourceFile> PatchReader::SourceOf(const std::string& path) {
  const auto [source, is_new] = sources_.try_emplace(path);
  const CodeMap& code = project_.code;
  const FileFacts* facts = code.CompiledFile({path});
  if (!is_new || facts == nullptr) return source->second;
  // The build may have rewritten the file, as a generated one that is also checked in.
  std::string text = project_.baseline.Original(path);
  if (ReadFile(project_.baseline.tree / path) != text) return nullptr;
  const auto is_certain = [&](const Token& directive) {
    return std::ranges::none_of(facts->units, [&](size_t unit) {
      return code.units[unit].macros.MayBeMisread({&directive, 1});
    });
  };
  const auto is_unshared = [externals = externals_, path](std::string_view name) {
    return externals->IsOnlyIn(path, std::string(name));
  };
  const auto is_quoting = [&code, facts](std::string_view word) {
    return std::ranges::any_of(facts->units, [&](size_t unit) {
      return code.units[unit].macros.Has(word, MacroTraits::kQuotes);
    });
  };
  return source->second = std::make_shared<SourceFile>(path, std::move(text), facts->functions,
                                                       code.IsCxx(*facts), is_certain, is_unshared,
                                                       is_quoting, facts->linked);
}

bool PatchReader::IsIdle(const Edit& edit) {
  if (!project_.baseline.Ignores(edit) && !project_.baseline.ChangesTestData(edit)) return false;
  // A build script can ask whether a file is empty, and no log shows that.
  if (edit.kind == Edit::Kind::kChange && !project_.baseline.ChangesTestData(edit)) {
    const std::string original = project_.baseline.Original(edit.path);
    if (original.empty() || Apply(edit, original).empty()) return false;
  }
  const auto [is_named, is_new] = is_named_by_code_.try_emplace(edit.path);
  const std::string name = fs::path(edit.path).filename();
  for (size_t patch = 0; is_new && patch < shard_.patches.size(); ++patch) {
    for (const Edit& other : shard_.patches[patch].edits) {
      is_named->second |= project_.code.files.contains(other.path) &&
                          (Contains(other.text, name + '"') || Contains(other.text, name + '>'));
    }
  }
  return !is_named->second;
}

bool PatchReader::ShareUnit(const std::string& path, const std::string& other) const {
  const std::vector<size_t>& units = project_.code.files.at(path).units;
  return std::ranges::any_of(project_.code.files.at(other).units,
                             [&](size_t unit) { return std::ranges::binary_search(units, unit); });
}

PrivateNames PatchReader::InheritedBy(const std::string& path, const PatchParts& parts) const {
  PrivateNames names;
  for (const auto& [other, part] : parts.files) {
    if (other == path || !part.ReplacesNames() || !ShareUnit(path, other)) continue;
    for (const auto& name : part.names) {
      if (name.second.replaces) Merge(names, name);
    }
  }
  return names;
}

// Until each user of a replaced name, in whichever file, has a copy.
const char* PatchReader::Propagate(const std::vector<Edit>& edits, ChangedClasses classes,
                                   PatchParts& parts) {
  std::map<std::string, size_t> inherited_counts;
  for (bool grew = true; std::exchange(grew, false);) {
    for (const auto& [path, facts] : project_.code.files) {
      const PrivateNames inherited = InheritedBy(path, parts);
      if (std::exchange(inherited_counts[path], inherited.size()) == inherited.size()) continue;
      const auto [text, is_new] = texts_.try_emplace(path);
      if (is_new) text->second = ReadFile(project_.baseline.tree / path);
      if (std::ranges::none_of(inherited,
                               [&](auto& name) { return Mentions(text->second, name.first); }))
        continue;
      // In another unit the name may mean something else.
      const bool has_other_units = std::ranges::any_of(parts.files, [&](const auto& each) {
        return each.second.ReplacesNames() && ShareUnit(path, each.first) &&
               !std::ranges::includes(project_.code.files.at(each.first).units, facts.units) &&
               std::ranges::any_of(each.second.names, [&](auto& name) {
                 return name.second.replaces && Mentions(text->second, name.first);
               });
      });
      const auto source = SourceOf(path);
      if (has_other_units || !source || !project_.baseline.sources.contains(path))
        return reason::kOutsideFunction;
      const auto edit = std::ranges::find(edits, path, &Edit::path);
      auto result =
          Decompose(*source, edit == edits.end() ? Edit{path} : *edit, inherited, classes);
      if (const auto* refusal = std::get_if<Refusal>(&result)) return refusal->reason;
      parts.files[path] = std::get<FilePatch>(std::move(result));
      if (parts.files.size() > edits.size() + kMostUneditedFiles) return reason::kOutsideFunction;
      grew = true;
    }
  }
  return nullptr;
}

const char* PatchReader::Privatize(size_t patch, PatchParts& parts) const {
  std::map<std::string, PrivateNames> all;
  for (const auto& [path, part] : parts.files) {
    PrivateNames& names = all[path] = InheritedBy(path, parts);
    for (const auto& [other, other_part] : parts.files) {
      for (const auto& name : other_part.names) {
        if (other == path || !name.second.replaces) Merge(names, name);
      }
    }
    // A declaration of something that exists already must keep its name.
    if (std::ranges::any_of(names, [](auto& name) {
          const PrivateUse& use = name.second;
          return use.replaces ? use.is_external || use.is_member
                              : use.is_external && !use.is_defined;
        }))
      return reason::kNameClash;
  }
  for (auto& [path, part] : parts.files) {
    if (const char* refusal = MakePrivate(part, all[path], patch)) return refusal;
  }
  return nullptr;
}

std::variant<PatchParts, Refusal> PatchReader::Read(size_t patch, const std::vector<Edit>& edits) {
  auto result = Read(patch, edits, ChangedClasses::kGetCopies);
  const auto* refusal = std::get_if<Refusal>(&result);
  const auto is_cxx = [&](const Edit& edit) {
    const FileFacts* facts = project_.code.CompiledFile(edit);
    return facts != nullptr && project_.code.IsCxx(*facts);
  };
  if (refusal != nullptr && refusal->reason == std::string_view(reason::kOutsideFunction) &&
      std::ranges::any_of(edits, is_cxx))
    return Read(patch, edits, ChangedClasses::kGainMembers);
  return result;
}

std::variant<PatchParts, Refusal> PatchReader::Read(size_t patch, const std::vector<Edit>& edits,
                                                    ChangedClasses classes) {
  PatchParts parts;
  for (const Edit& edit : edits) {
    const bool changes = edit.kind == Edit::Kind::kChange;
    if (const auto source = changes ? SourceOf(edit.path) : nullptr) {
      auto result = Decompose(*source, edit, {}, classes);
      if (const auto* refusal = std::get_if<Refusal>(&result)) return *refusal;
      parts.files[edit.path] = std::get<FilePatch>(std::move(result));
    } else if (IsIdle(edit)) {
      parts.idle.push_back(&edit);
    } else {
      return Refusal{changes ? reason::kNotCompiled : reason::kFileAddedOrRemoved};
    }
  }
  if (std::ranges::any_of(parts.files, [](auto& each) { return each.second.ReplacesNames(); })) {
    if (const char* refusal = Propagate(edits, classes, parts)) return Refusal{refusal};
  }
  if (const char* refusal = Privatize(patch, parts)) return Refusal{refusal};
  std::erase_if(parts.files, [&](const auto& each) {
    const auto& [path, part] = each;
    if (part.ChangesCode() || !AreHarmless(part.comments, *part.file)) return false;
    parts.commented.insert(path);
    return true;
  });
  return parts;
}

}  // namespace patchsieve
