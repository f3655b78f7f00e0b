#include "worker/native/link_inputs.h"

#include <algorithm>
#include <fstream>
#include <optional>

#include "core/text.h"
#include "instrument/lexer.h"

namespace patchsieve {
namespace {

bool IsSharedName(const std::string& name) {
  return name.ends_with(".so") || Contains(name, ".so.");
}

std::string WithoutComments(std::string script) {
  for (size_t at = 0; (at = script.find("/*", at)) != std::string::npos;) {
    const size_t end = script.find("*/", at + 2);
    script.replace(at, end == std::string::npos ? end : end + 2 - at, " ");
  }
  return script;
}

class LinkCallReader {
 public:
  LinkCallReader(const Slot& slot, const LinkCall& link) : slot_(slot), link_(link) {
    inputs_.output = Absolute("a.out");
    for (size_t at = 0; at < link.arguments.size(); ++at) {
      if (const auto folder = ValueAt(at, "--sysroot", "--sysroot"))
        sysroot_ = (fs::path(link.folder) / *folder / "").lexically_normal().parent_path();
    }
    for (size_t at = 0; at < link.arguments.size(); ++at) {
      if (const auto folder = ValueAt(at, "-L", "--library-path"))
        folders_.push_back(Absolute(*folder));
    }
  }

  LinkInputs Read() && {
    for (size_t at = 0; at < link_.arguments.size(); ++at) {
      const std::string& word = link_.arguments[at];
      if (const auto output = ValueAt(at, "-o", "--output")) {
        inputs_.output = Absolute(*output);
      } else if (const auto library = ValueAt(at, "-l", "--library")) {
        AddLibrary(*library);
      } else if (Token{word}.IsAmong("-plugin -dynamic-linker -soname --soname -h")) {
        ++at;
      } else if (word.starts_with('-')) {
        SetMode(word.substr(word.starts_with("--") ? 2 : 1));
      } else {
        AddFile(Absolute(word));
      }
    }
    return std::move(inputs_);
  }

 private:
  struct Mode {
    bool as_needed = false, whole_archive = false, is_static = false;
  };

  fs::path Absolute(const std::string& path) const {
    for (const std::string_view mark : {"=", "$SYSROOT"}) {
      if (path.starts_with(mark))
        return sysroot_ / fs::path(path.substr(mark.size())).relative_path();
    }
    return fs::path(link_.folder) / path;
  }

  // Nothing for another option. Moves on where the value is a word of its own.
  std::optional<std::string> ValueAt(size_t& at, const std::string& letter,
                                     const std::string& name) const {
    const std::string& word = link_.arguments[at];
    if ((word == letter || word == name) && at + 1 < link_.arguments.size())
      return link_.arguments[++at];
    if (word.starts_with(name + "=")) return word.substr(name.size() + 1);
    return word.starts_with(letter) ? std::optional(word.substr(letter.size())) : std::nullopt;
  }

  void SetMode(const std::string& option) {
    if (option.ends_with("as-needed")) mode_.as_needed = !option.starts_with("no-");
    if (option.ends_with("whole-archive")) mode_.whole_archive = !option.starts_with("no-");
    if (Token{option}.IsAmong("static Bstatic dn non_shared")) mode_.is_static = true;
    if (Token{option}.IsAmong("Bdynamic dy call_shared")) mode_.is_static = false;
    if (Token{option}.IsAmong("start-group (")) group_ = ++groups_;
    if (Token{option}.IsAmong("end-group )")) group_ = 0;
    if (option == "push-state") saved_modes_.push_back(mode_);
    if (option == "pop-state" && !saved_modes_.empty()) {
      mode_ = saved_modes_.back();
      saved_modes_.pop_back();
    }
  }

  bool Exists(const fs::path& path) const {
    std::error_code unreadable;
    return fs::is_regular_file(slot_.PathOfAbsolute(path), unreadable);
  }

  void AddLibrary(const std::string& name) {
    std::vector<std::string> files = {"lib" + name + ".a"};
    if (!mode_.is_static) files.insert(files.begin(), "lib" + name + ".so");
    if (name.starts_with(':')) files = {name.substr(1)};
    for (const fs::path& folder : folders_) {
      for (const std::string& file : files) {
        if (Exists(folder / file)) return AddFile(folder / file);
      }
    }
    inputs_.files.push_back({Absolute(files.back()), false, !mode_.whole_archive, group_});
  }

  void AddFile(const fs::path& path) {
    bool is_archive = path.extension() == ".a";
    const bool is_object = path.extension() == ".o", is_shared = IsSharedName(path.filename());
    if (!is_object && Exists(path)) {
      std::string start(4, '\0');
      std::ifstream(slot_.PathOfAbsolute(path)).read(start.data(), std::ssize(start));
      is_archive = start.starts_with("!<");
      if (!is_archive && !start.ends_with("ELF")) return AddScript(path);
    } else if (!is_object && !is_archive && !is_shared) {
      return;
    }
    const bool is_on_demand = is_archive ? !mode_.whole_archive : is_shared && mode_.as_needed;
    inputs_.files.push_back({path, is_shared, is_on_demand, group_});
  }

  // As in `GROUP ( libm.so.6 AS_NEEDED ( libmvec.so.1 ) )`.
  void AddScript(const fs::path& path) {
    std::string text = WithoutComments(slot_.Read(path).value_or(""));
    if (!(HasWord(text, "INPUT") || HasWord(text, "GROUP")) || !scripts_.insert(path).second)
      return;
    std::ranges::replace_if(text, [](char c) { return Contains("(),\t\n", {&c, 1}); }, ' ');
    const bool is_in_sysroot = IsWithin(path.lexically_normal(), sysroot_);
    for (const std::string_view part : Split(text, ' ')) {
      const std::string word =
          (is_in_sysroot && part.starts_with('/') ? "=" : "") + std::string(part);
      if (word.starts_with("-l")) {
        AddLibrary(word.substr(2));
      } else if (Exists(Absolute(word))) {
        AddFile(Absolute(word));
      } else if (IsSharedName(word) || word.ends_with(".a")) {
        AddLibrary(":" + word);
      }
    }
    scripts_.erase(path);
  }

  const Slot& slot_;
  const LinkCall& link_;
  fs::path sysroot_ = "/";
  std::vector<fs::path> folders_;
  Mode mode_;
  std::vector<Mode> saved_modes_;
  int group_ = 0, groups_ = 0;
  std::set<fs::path> scripts_;  // Those that are being read.
  LinkInputs inputs_;
};

}  // namespace

LinkInputs InputsOf(const Slot& slot, const LinkCall& link) {
  return LinkCallReader(slot, link).Read();
}

}  // namespace patchsieve
