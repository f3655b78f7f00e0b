#include "worker/native/link_order.h"

#include <algorithm>
#include <span>

#include "core/text.h"
#include "worker/build.h"
#include "worker/native/code/elf_file.h"
#include "worker/native/link_inputs.h"

namespace patchsieve {
namespace {

struct Symbols {
  std::set<std::string> defined, undefined;
  bool are_known = false;
};

class Finder {
 public:
  Finder(const NativeProject& project, Slot& slot) : project_(project), slot_(slot) {}

  void Add(const LinkInputs& link) {
    const std::span files = link.files;
    bool follows_code = false;
    for (auto library = files.begin(); library != files.end(); ++library) {
      follows_code |= !library->is_shared && !IsFromToolchain(library->path);
      // No patch decides whether a shared library ahead of all code is taken.
      if (!follows_code || !library->is_on_demand) continue;
      const auto is_again = [&](const LinkInput& file) { return file.path == library->path; };
      if (std::any_of(library + 1, files.end(), is_again)) continue;
      for (const LinkInput& user : std::span(library + 1, files.end())) {
        if (MayNeedProject(user) && (user.group == 0 || user.group != library->group))
          Compare(link.output, *library, user);
      }
    }
  }

  std::vector<BackReference> Take() && { return std::move(found_); }

 private:
  bool IsInProject(const fs::path& path) const {
    return IsWithin(path.lexically_normal(), slot_.sandbox().root());
  }

  // The compiler's driver puts these in an order that suits them.
  bool IsFromToolchain(const fs::path& path) const {
    static const std::vector<std::string> kNames = {"*crt[1in].o",
                                                    "crt*.o",
                                                    "libc.a",
                                                    "libc_nonshared.a",
                                                    "libm.a",
                                                    "libm-*.a",
                                                    "libmvec.a",
                                                    "libgcc*",
                                                    "libgcov.a",
                                                    "libstdc++*",
                                                    "lib*san[._]*",
                                                    "libclang_rt.*",
                                                    "libpatchsieve-runtime.a"};
    return !IsInProject(path) && MatchesAny(kNames, path.filename());
  }

  // The system's shared libraries name what they need themselves.
  bool MayNeedProject(const LinkInput& file) const {
    return file.is_shared ? IsInProject(file.path) : !IsFromToolchain(file.path);
  }

  void Compare(const fs::path& program, const LinkInput& library, const LinkInput& user) {
    const Symbols &offered = SymbolsOf(library), &wanted = SymbolsOf(user);
    if (!offered.are_known) return found_.push_back({program, library.path});
    // A temporary object is gone, and may have wanted anything.
    for (const std::string& symbol : wanted.are_known ? wanted.undefined : offered.defined) {
      if (offered.defined.contains(symbol) && !wanted.defined.contains(symbol) &&
          MayHold(program, symbol))
        found_.push_back({program, library.path, symbol});
    }
  }

  // Otherwise the member that needs it was not linked.
  bool MayHold(const fs::path& program, const std::string& symbol) {
    const Symbols& all = List(program, "--no-sort");
    return all.defined.empty() || !project_.savings.archiver_plugins ||
           all.defined.contains(symbol) || all.undefined.contains(symbol);
  }

  const Symbols& SymbolsOf(const LinkInput& file) {
    return List(file.path, file.is_shared ? "--dynamic" : "--extern-only");
  }

  // nm also reads thin archives and a compiler's intermediate code.
  const Symbols& List(const fs::path& file, const std::string& option) {
    const auto [entry, is_new] = listed_.try_emplace({file, option});
    Symbols& symbols = entry->second;
    if (!is_new) return symbols;
    Command call{{"nm", "--portability", option, file}};
    if (project_.savings.archiver_plugins) call.arguments.emplace_back("--plugin=/dev/null");
    const Exit exit = RunTool(slot_, std::move(call), project_.config);
    symbols.are_known = exit.ok();
    for (const std::string_view line : Split(exit.output, '\n')) {
      const std::vector<std::string_view> words = Split(line, ' ');
      if (words.size() < 2 || words[1].size() != 1) continue;
      (Contains("Uvw", words[1]) ? symbols.undefined : symbols.defined)
          .emplace(words[0].substr(0, words[0].find('@')));
    }
    return symbols;
  }

  const NativeProject& project_;
  Slot& slot_;
  std::map<std::pair<fs::path, std::string>, Symbols> listed_;  // By file and option.
  std::vector<BackReference> found_;
};

}  // namespace

std::vector<BackReference> FindBackReferences(const NativeProject& project, Slot& slot,
                                              const std::set<LinkCall>& links) {
  Finder finder(project, slot);
  for (const LinkCall& link : links) finder.Add(InputsOf(slot, link));
  return std::move(finder).Take();
}

bool MeetsAll(const Slot& slot, const std::vector<BackReference>& references) {
  std::map<fs::path, std::optional<ElfFile>> programs;
  return std::ranges::all_of(references, [&](const BackReference& reference) {
    const auto [entry, is_new] = programs.try_emplace(reference.program);
    std::optional<ElfFile>& program = entry->second;
    if (is_new) program = ReadElf(slot.PathOfAbsolute(reference.program));
    return program &&
           (program->strong.contains(reference.symbol) || program->Needs(reference.library));
  });
}

}  // namespace patchsieve
