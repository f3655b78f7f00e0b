// The tests of a Meson build folder.
#include <algorithm>
#include <cstdio>
#include <nlohmann/json.hpp>

#include "core/text.h"
#include "suite/framework.h"

namespace patchsieve {
namespace {

using Json = nlohmann::json;
using Words = std::vector<std::string>;

class Meson {
 public:
  explicit Meson(Lister& lister) : lister_(lister), folder_(lister.entry.command) {
    std::pair version(0, 0);
    std::sscanf(lister.Ask("meson --version").output.c_str(), "%d.%d", &version.first,
                &version.second);
    reads_globs_ = version >= std::pair(1, 2);
  }

  void List() {
    const bool expects_statuses = ExpectsStatuses();
    Json listed =
        Json::parse(lister_.Ask("meson introspect --tests " + ShellQuote(folder_)).output);
    const size_t count = listed.size();
    listed.erase(
        std::remove_if(listed.begin(), listed.end(),
                       [&](const Json& test) { return lister_.IsIgnored(test.at("name")); }),
        listed.end());
    if (listed.empty()) return;
    TestCase all = Call("", {"--num-processes", "1", "--logbase", "patchsieve", "--"});
    for (const Json& test : listed.size() < count ? listed : Json::array())
      all.arguments.push_back(PatternFor(test.at("name")));
    const auto [exit, log] = lister_.RunRunner(all, listed.size());
    auto started = log.processes.empty() ? std::list<AccessLog::Process>()
                                         : StartedBy(log, log.processes.front().pid);
    std::list<Json> results = ReadResults();
    const bool ran_all = exit.end == Exit::End::kByItself && !results.empty();
    for (const Json& test : listed) {
      const std::string name = test.at("name");
      FoundTest found{Call(name, {"--print-errorlogs", "--", PatternFor(name)})};
      found.test.selector = Selector::kMeson;
      found.test.whole = Call(name, {"--print-errorlogs"}).arguments;
      found.reported = TakeResult(results, test);
      // The default set-up may leave suites out.
      if (!found.reported && ran_all) continue;
      if (test.value("protocol", "") == "exitcode" && !expects_statuses &&
          lister_.StartDirectly(found, test.at("cmd"), started))
        Complete(found.test, test);
      lister_.listing.tests.push_back(std::move(found));
    }
  }

 private:
  TestCase Call(std::string name, const Words& arguments) const {
    TestCase call{std::move(name), {"meson", "test", "-C", folder_, "--no-rebuild"}};
    call.arguments.insert(call.arguments.end(), arguments.begin(), arguments.end());
    return call;
  }

  // What comes before a colon would be a project's name.
  std::string PatternFor(const std::string& name) const {
    std::string pattern = Contains(name, ":") ? ":" : "";
    for (const char c : name)
      pattern += reads_globs_ && (c == '[' || c == '*' || c == '?') ? std::string{'[', c, ']'}
                                                                    : std::string{c};
    return pattern;
  }

  // Neither Meson's list nor a run that fails either way shows this setting.
  bool ExpectsStatuses() {
    const Json files = Json::parse(
        lister_.Ask("meson introspect --buildsystem-files " + ShellQuote(folder_)).output);
    return std::ranges::any_of(files, [&](const Json& file) {
      return Contains(lister_.slot.Read(file.get<std::string>()).value_or(""), "expected_exitcode");
    });
  }

  std::list<Json> ReadResults() const {
    std::list<Json> results;
    for (const std::string& path :
         lister_.Glob(Escaped(folder_, "\\*?[") + "/meson-logs/patchsieve*.json")) {
      const std::string text = lister_.slot.Read(path).value_or("");
      for (const std::string_view line : Split(text, '\n')) results.push_back(Json::parse(line));
    }
    return results;
  }

  // A result's name has the project and the suites in front, and its command any wrapper.
  static std::optional<Reported> TakeResult(std::list<Json>& results, const Json& test) {
    const std::string name = test.at("name");
    const Words command = test.at("cmd");
    const auto result = std::ranges::find_if(results, [&](const Json& each) {
      const Words ran = each.at("command").is_array() ? each.at("command").get<Words>() : command;
      return each.at("name").get<std::string>().ends_with(name) &&
             !std::ranges::search(ran, command).empty();
    });
    if (result == results.end()) return std::nullopt;
    const std::string word = result->at("result");
    const auto text = [&](const char* key) {
      return result->value(key, Json()).is_string() ? result->value(key, "") : "";
    };
    Reported reported{word == "OK" || word == "SKIP" || word == "EXPECTEDFAIL" ? Verdict::kPlausible
                      : word == "TIMEOUT"                                      ? Verdict::kTimeout
                                                                               : Verdict::kFailed,
                      MixedOutputDigest(text("stdout") + " " + text("stderr"))};
    results.erase(result);
    return reported;
  }

  static void Complete(TestCase& test, const Json& listed) {
    constexpr int kSkipped = 77;
    test.skip_status = kSkipped;
    if (listed.at("timeout").is_number()) test.own_timeout = listed.at("timeout");
    // Meson draws this number at random.
    for (std::string& entry : test.environment) {
      if (entry.starts_with("MALLOC_PERTURB_=") && !entry.ends_with("=0") &&
          !listed.at("env").contains("MALLOC_PERTURB_"))
        entry = "MALLOC_PERTURB_=165";
    }
    test.server = ServerOf(test);
  }

  Lister& lister_;
  std::string folder_;
  bool reads_globs_ = false;
};

}  // namespace

void ListMeson(Lister& lister) { Meson(lister).List(); }

}  // namespace patchsieve
