// Takes an edit apart into the function bodies that it changes and the helpers that it adds.
#pragma once

#include <map>
#include <set>
#include <string>
#include <variant>
#include <vector>

#include "core/patch.h"
#include "schema/abridgement.h"
#include "schema/source_file.h"

namespace patchsieve {

struct FunctionChange {
  const Function* function = nullptr;
  std::string header;  // From Function::begin to the body.
  size_t name_in_header = 0;
  std::string body;  // With its braces.
  size_t line = 0;   // Of the opening brace, in the patched file.
  std::map<std::string, std::string> renamed_parameters;  // From the old name to the new.
  Abridgement abridgement;
};

// A new function or its prototype, between two of the file's declarations.
struct Helper {
  size_t offset = 0;
  size_t line = 0;
  std::string text;
};

// Helpers' names carry the patch's PrivateName in all of these texts, so that patches cannot clash.
struct FilePatch {
  const SourceFile* file = nullptr;
  std::vector<FunctionChange> changes;  // Never empty.
  std::vector<Helper> helpers;
  std::map<std::string, bool> helper_is_static;  // By the name as written.
  std::string comments;                          // New ones between declarations.
};

struct Refusal {
  const char* reason;  // From core/reason.h.
};

std::variant<FilePatch, Refusal> Decompose(const SourceFile& file, const Edit& edit, size_t patch);

std::string PrivateName(std::string_view name, size_t patch);

// The text with these words made private to the patch, except where they name a member.
std::string Privatize(std::string_view text, const std::set<std::string>& names, size_t patch);

// Takes the marks of PrivateName out of a compiler's message.
std::string WithoutPrivateNames(std::string message);

// Whether the text holds this identifier.
bool Mentions(std::string_view text, std::string_view word);

}  // namespace patchsieve
