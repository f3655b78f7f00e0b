// Why a patch took a slower route. The names appear in results and summaries, and never change.
#pragma once

#include <span>
#include <string_view>

namespace patchsieve {

// X(constant, name, meaning)
#define PATCHSIEVE_REASONS(X)                                                                      \
  X(kRequested, "requested", "--plain or --no-schema was given")                                   \
  X(kLonePatch, "lone_patch", "it came alone, so a schema would only add to its one build")        \
  X(kFewPatches, "few_patches", "a schema would cost more than its project's few builds")          \
  X(kNotCompiled, "not_compiled", "the build gives this file to no C, C++ or Java compiler")       \
  X(kFileAddedOrRemoved, "file_added_or_removed", "the patch creates or deletes a file")           \
  X(kOutsideFunction, "outside_function", "a change between functions cannot be made private")     \
  X(kUnbalanced, "unbalanced", "the patched function does not lex, or its brackets do not pair")   \
  X(kPreprocessor, "preprocessor", "a directive or __COUNTER__ reaches past the function")         \
  X(kConstantExpression, "constant_expression", "the compiler itself may run the function")        \
  X(kCoroutine, "coroutine", "the function is a coroutine, before or after the patch")             \
  X(kDeducedType, "deduced_type", "the patch may change a deduced return type")                    \
  X(kNameClash, "name_clash", "a new definition or parameter has a name in use")                   \
  X(kWarningElsewhere, "warning_elsewhere", "with -Werror, the patch may cause a distant warning") \
  X(kProbeUnclear, "probe_unclear", "a shared compilation's error has no single owner")            \
  X(kSchemaFailed, "schema_failed", "the schema does not build with this patch in it")             \
  X(kRunsInBuild, "runs_in_build", "the build runs the patched code")                              \
  X(kReadByBuild, "read_by_build", "a step of the build reads the file, beside its compilations")  \
  X(kActsUnreached, "acts_unreached", "the change can act at the link or the start, unreached")    \
  X(kAsksOptimizer, "asks_optimizer", "the optimizer may decide the verdict")                      \
  X(kTemplateOrder, "template_order", "a template's answer may depend on where it is first used")  \
  X(kSchemaDiffers, "schema_differs", "a test's result on the schema may not be the plain one")    \
  X(kReferenceFails, "reference_fails", "the known fix did not pass on this patch's schema")       \
  X(kCheckDiffers, "check_differs", "--confirm or --audit found another verdict")                  \
  X(kDeclaration, "declaration", "the rest of the block or function had to be copied")             \
  X(kEffects, "effects", "the patched code has effects that cannot be undone")                     \
  X(kSeveralSites, "several_sites", "the patch changes several functions")                         \
  X(kNewFile, "new_file", "the patch brings a file that only its own runs may see")                \
  X(kSanitizer, "sanitizer", "a sanitizer or Valgrind watches the tests")                          \
  X(kNoDedup, "no_dedup", "--no-dedup was given")                                                  \
  X(kCaptureFailed, "capture_failed", "the patch faulted, looped or recursed while captured")      \
  X(kCaptureCost, "capture_cost", "capturing would cost more than a run of its own")               \
  X(kConcurrency, "concurrency", "the test has threads, or has forked, at the site")               \
  X(kClassChanged, "class_changed", "the patch changes a class's members, and not only code")      \
  X(kFreshJvm, "fresh_jvm", "the test, or this run of it, needs a JVM of its own")                 \
  X(kUnstableTest, "unstable_test", "the test does not take the same path each time")

namespace reason {
#define PATCHSIEVE_CONSTANT(constant, name, meaning) inline constexpr const char* constant = name;
PATCHSIEVE_REASONS(PATCHSIEVE_CONSTANT)
#undef PATCHSIEVE_CONSTANT
}  // namespace reason

struct ReasonEntry {
  std::string_view name;
  std::string_view meaning;
};

std::span<const ReasonEntry> AllReasons();

// Empty for an unknown name.
std::string_view MeaningOf(std::string_view name);

}  // namespace patchsieve
