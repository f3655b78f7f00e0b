#include "intake/patch_forms.h"

#include <fmt/core.h>

#include <charconv>

#include "core/encoding.h"
#include "core/error.h"
#include "core/input_limits.h"
#include "core/lines.h"
#include "core/text.h"
#include "intake/code_edits.h"
#include "intake/context_match.h"
#include "intake/diff_edits.h"
#include "intake/misfit.h"

namespace patchsieve {
namespace {

// Tables that are exported as JSON have null in the columns that a row does not use.
bool Has(const JsonRecord& record, std::string_view key) {
  const auto field = record.fields.find(key);
  return field != record.fields.end() && !std::holds_alternative<std::nullptr_t>(field->second);
}

template <typename T>
const T& Get(const JsonRecord& record, std::string_view key, std::string_view type) {
  if (const T* value = record.Find<T>(key)) return *value;
  if (!record.fields.contains(key)) throw InputError(fmt::format("\"{}\" is missing", key));
  throw InputError(fmt::format("\"{}\" must be {}", key, type));
}

const std::string& String(const JsonRecord& record, std::string_view key) {
  return Get<std::string>(record, key, "a string");
}

int64_t Integer(const JsonRecord& record, std::string_view key) {
  if (const auto* text = record.Find<std::string>(key)) {
    int64_t number = 0;
    const auto [end, error] = std::from_chars(text->data(), text->data() + text->size(), number);
    if (error == std::errc() && end == text->data() + text->size()) return number;
  }
  return Get<int64_t>(record, key, "a whole number");
}

Patch Listed(std::optional<Edit> edit) {
  Patch patch;
  if (edit) patch.edits.push_back(std::move(*edit));
  return patch;
}

template <typename MakeEdits>
Patch Attempt(std::string_view text, MakeEdits make_edits) {
  if (text.size() > kMaxPatchBytes) {
    return {{}, fmt::format("the patch is over the limit of {} MiB", kMaxPatchBytes / kMebibyte)};
  }
  try {
    return make_edits();
  } catch (const Misfit& misfit) {
    return {{}, misfit.what()};
  }
}

Patch Dropped(const std::string& path) { return {.dropped = {path}}; }

// No line of a diff starts with an escape, so one that does shows that a terminal was meant.
std::string AsPlainText(std::string_view text) {
  std::string plain = WithLineFeeds(std::string(text));
  return plain.starts_with("\033[") || Contains(plain, "\n\033[") ? WithoutColours(plain) : plain;
}

std::string Utf8Name(std::string_view name) {
  if (IsUtf8(name)) return WithoutColours(name);
  throw InputError(fmt::format("the name {} is not UTF-8; save the file as UTF-8", Excerpt(name)));
}

std::vector<Patch> PatchesOfSet(const JsonRecord& record, SourceFiles& sources) {
  if (Has(record, "manifest_version")) {
    const int64_t version = Integer(record, "manifest_version");
    if (version != 2 && version != 3) {
      throw InputError(fmt::format("\"manifest_version\" is {}, but must be 2 or 3", version));
    }
  }
  const auto& texts = Get<std::vector<std::string>>(record, "patches", "a list of strings");
  const std::string& name = String(record, "filename");
  const std::string& above = String(record, "context_above");
  const std::string& unpatched = String(record, "unpatched");
  const std::string& below = String(record, "context_below");
  try {
    const std::string path = sources.Resolve(name);
    if (sources.IsProtected(path)) return std::vector<Patch>(texts.size(), Dropped(path));
    const std::string& file = sources.Get(path);
    const ByteRange range = MatchContext(path, file, above, unpatched, below);
    std::vector<Patch> patches;
    patches.reserve(texts.size());
    for (const std::string& text : texts) {
      patches.push_back(Attempt(
          text, [&] { return Listed(MinimalEdit(path, file, range.offset, range.length, text)); }));
    }
    return patches;
  } catch (const Misfit& misfit) {
    return std::vector<Patch>(texts.size(), {{}, misfit.what()});
  }
}

Patch PatchOfPrediction(const JsonRecord& record, std::string_view key, SourceFiles& sources) {
  const std::string_view text = Has(record, key) ? std::string_view(String(record, key)) : "";
  return PatchOfDiff(text, sources).value_or(Patch{{}, fmt::format("\"{}\" holds no diff", key)});
}

Patch PatchOfCode(const JsonRecord& record, SourceFiles& sources) {
  const std::string& name = String(record, "filename");
  const bool whole_file = !Has(record, "code") && record.fields.contains("content");
  const std::string_view key = whole_file ? "content" : "code";
  if (Has(record, "content") && !whole_file) {
    throw InputError(R"("content" and "code" exclude each other)");
  }
  // A model that gave no answer is no fault of the file.
  if (record.fields.contains(key) && !Has(record, key)) {
    return {{}, fmt::format("\"{}\" is null", key)};
  }
  const std::string& code = String(record, key);
  return Attempt(code, [&] {
    const std::string path = sources.Resolve(name);
    if (sources.IsProtected(path)) return Dropped(path);
    if (whole_file) return Listed(ReplaceContent(path, sources.Find(path), code));
    if (Has(record, "function") == Has(record, "line")) {
      throw InputError(R"("code" needs exactly one of "function" and "line")");
    }
    if (Has(record, "function")) {
      const std::string& function = String(record, "function");
      return Listed(ReplaceFunction(path, sources.Get(path), function,
                                    sources.Definitions(path, function), code));
    }
    const int64_t first = Integer(record, "line");
    const int64_t last = Has(record, "end_line") ? Integer(record, "end_line") : first;
    if (first < 1 || last < first) {
      throw Misfit(fmt::format("lines {} to {} are no range; lines count from 1", first, last));
    }
    return Listed(ReplaceLines(path, sources.Get(path), first, last, code));
  });
}

}  // namespace

std::optional<Patch> PatchOfDiff(std::string_view text, SourceFiles& sources) {
  if (Trim(text).empty()) return Patch{{}, "the diff is empty"};
  bool found = true;
  Patch patch = Attempt(text, [&] {
    const std::string plain = AsPlainText(text);
    const std::vector<FileDiff> diff = ParseDiff(plain);
    found = !diff.empty();
    return PlaceDiff(diff, sources);
  });
  if (!found) return std::nullopt;
  return patch;
}

Patch PatchOfSource(const std::string& name, std::string_view content, SourceFiles& sources) {
  return Attempt(content, [&] {
    const std::string path = sources.Resolve(name);
    if (sources.IsProtected(path)) return Dropped(path);
    return Listed(ReplaceContent(path, &sources.Get(path), content));
  });
}

std::vector<Patch> PatchesOfRecord(const JsonRecord& record, SourceFiles& sources) {
  if (Has(record, "patches") || Has(record, "unpatched")) return PatchesOfSet(record, sources);
  if (!Has(record, "model_patch") && (Has(record, "code") || Has(record, "content"))) {
    return {PatchOfCode(record, sources)};
  }
  if (record.fields.contains("model_patch"))
    return {PatchOfPrediction(record, "model_patch", sources)};
  if (record.fields.contains("code") || record.fields.contains("content")) {
    return {PatchOfCode(record, sources)};
  }
  for (const std::string_view key : kDiffKeys) {
    if (Has(record, key)) return {PatchOfPrediction(record, key, sources)};
  }
  for (const std::string_view key : kDiffKeys) {
    if (record.fields.contains(key.substr(0, key.find('.'))))
      return {PatchOfPrediction(record, key, sources)};
  }
  throw InputError(R"(the record has none of "patches", "model_patch", "fix_patch", "patch", )"
                   R"("test_result", "code" and "content")");
}

std::string NameOfRecord(const JsonRecord& record) {
  for (const std::string_view key : {"instance_id", "id", "name"}) {
    if (const auto* text = record.Find<std::string>(key)) return Utf8Name(*text);
    if (const auto* number = record.Find<int64_t>(key)) return std::to_string(*number);
  }
  // Multi-SWE-bench's predictions name a pull request.
  const auto *owner = record.Find<std::string>("org"),
             *repository = record.Find<std::string>("repo");
  if (owner != nullptr && repository != nullptr && Has(record, "number"))
    return Utf8Name(fmt::format("{}__{}-{}", *owner, *repository, Integer(record, "number")));
  return Utf8Name(record.key);
}

std::string ToolOfRecord(const JsonRecord& record) {
  for (const std::string_view key : {"model_name_or_path", "tool"}) {
    if (const auto* text = record.Find<std::string>(key)) return Utf8Name(*text);
  }
  return {};
}

}  // namespace patchsieve
