// The tests of a CMake build folder.
#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <nlohmann/json.hpp>
#include <regex>

#include "core/text.h"
#include "suite/framework.h"

namespace patchsieve {
namespace {

using Json = nlohmann::json;
using Words = std::vector<std::string>;

constexpr std::string_view kGoogleTestFilter = "--gtest_filter=";

// gtest_discover_tests puts a parameter's bytes and addresses into its name, anew at each link.
std::string StableName(const std::string& name) {
  static const std::regex kVolatile("0x[0-9a-f]{8,16}|-byte object <[-0-9A-F .]{1,600}>");
  return Contains(name, "0x") || Contains(name, "-byte")
             ? std::regex_replace(name, kVolatile, "...")
             : name;
}

Json Property(const Json& listed, std::string_view name) {
  for (const Json& property : listed.value("properties", Json::array())) {
    if (property.at("name") == name) return property.at("value");
  }
  return {};
}

// Whether the test's exit status alone decides. What else shapes its start is seen in the log.
bool IsJudgedByStatus(const Json& listed) {
  return std::ranges::all_of(listed.value("properties", Json::array()), [](const Json& property) {
    const std::string name = property.at("name");
    if (name == "SKIP_REGULAR_EXPRESSION")
      return property.at("value") == Json::array({R"(\[  SKIPPED \])"});
    return Contains(
        " WORKING_DIRECTORY ENVIRONMENT ENVIRONMENT_MODIFICATION TIMEOUT LABELS COST PROCESSORS "
        "RUN_SERIAL RESOURCE_LOCK DEPENDS SKIP_RETURN_CODE DEF_SOURCE_LINE ",
        " " + name + " ");
  });
}

// By the tests' numbers, from the output of `ctest -V`.
std::map<size_t, Reported> ReadResults(std::string_view output) {
  std::map<size_t, Reported> results;
  std::map<size_t, std::string> printed;
  for (const std::string_view line : Split(output, '\n')) {
    size_t number = 0;
    const std::string_view rest(std::from_chars(line.begin(), line.end(), number).ptr, line.end());
    if (number > 0 && rest.starts_with(": ")) {
      printed[number].append(rest.substr(1));
      if (rest.starts_with(": Test timeout computed to be")) printed[number].clear();
    } else if (const size_t mark = line.find('#');
               mark != kNowhere && Contains(line.substr(0, mark), " Test ")) {
      std::from_chars(line.begin() + mark + 1, line.end(), number);
      const bool passed = !Contains(line, "***") || Contains(line, "***Skipped");
      results[number] = {passed                         ? Verdict::kPlausible
                         : Contains(line, "***Timeout") ? Verdict::kTimeout
                                                        : Verdict::kFailed,
                         MixedOutputDigest(printed[number])};
    }
  }
  return results;
}

class CTest {
 public:
  explicit CTest(Lister& lister) : lister_(lister), folder_(lister.entry.command) {}

  void List() {
    const Json listed = ListBuiltConfiguration();
    std::vector<size_t> numbers;
    for (size_t n = 0; n < listed.size(); ++n) {
      if (Property(listed[n], "DISABLED") != true &&
          !lister_.IsIgnored(StableName(listed[n].at("name"))))
        numbers.push_back(n + 1);
    }
    if (numbers.empty()) return;
    Words all = {"-V", "-j1", "--timeout", fmt::to_string(lister_.config.timeout_baseline)};
    if (numbers.size() < listed.size())
      all.insert(all.end(), {"-I", fmt::format("0,0,0,{}", fmt::join(numbers, ","))});
    const auto [exit, log] = lister_.RunRunner(Call("", all), numbers.size());
    std::map<size_t, Reported> results = ReadResults(exit.output);
    if (!log.processes.empty()) started_ = StartedBy(log, log.processes.front().pid);
    for (const size_t number : numbers) {
      FoundTest found = Find(listed[number - 1], number);
      if (results.contains(number)) found.reported = results[number];
      lister_.listing.tests.push_back(std::move(found));
    }
  }

 private:
  TestCase Call(std::string name, const Words& arguments) const {
    TestCase call{std::move(name), {"ctest"}, folder_};
    if (!configuration_.empty())
      call.arguments.insert(call.arguments.end(), {"-C", configuration_});
    call.arguments.insert(call.arguments.end(), arguments.begin(), arguments.end());
    return call;
  }

  Json ListTests() {
    const std::string output = lister_.Ask(Call("", {"--show-only=json-v1"}).CommandLine()).output;
    return Json::parse(output.substr(std::min(output.find('{'), output.size()))).at("tests");
  }

  // With several configurations, a test has a command only in one that is built.
  Json ListBuiltConfiguration() {
    constexpr std::string_view kTypes = "\nCMAKE_CONFIGURATION_TYPES:";
    const std::string cache = lister_.slot.Read(folder_ + "/CMakeCache.txt").value_or("");
    const size_t at = cache.find(kTypes);
    if (at == std::string::npos) return ListTests();
    const size_t begin = cache.find('=', at) + 1;
    std::tuple<ptrdiff_t, bool> best(-1, false);
    std::string chosen;
    for (const std::string_view type :
         Split(std::string_view(cache).substr(begin, cache.find('\n', begin) - begin), ';')) {
      configuration_ = type;
      const std::tuple rank(
          std::ranges::count_if(ListTests(),
                                [](const Json& test) { return test.contains("command"); }),
          Contains(lister_.config.setup + lister_.config.build, type));
      if (rank > best) std::tie(best, chosen) = std::pair(rank, configuration_);
    }
    configuration_ = chosen;
    return ListTests();
  }

  FoundTest Find(const Json& listed, size_t number) {
    const std::string name = listed.at("name");
    const Words selection = name == StableName(name)
                                ? Words{"-R", "^" + Escaped(name, "\\^$.|?*+()[]") + "$"}
                                : Words{"-I", fmt::format("{0},{0}", number)};
    FoundTest found{Call(StableName(name),
                         {"--output-on-failure", "--no-tests=error", selection[0], selection[1]})};
    // CTest itself runs a test's fixtures.
    if (const Json earlier = Property(listed, "DEPENDS");
        earlier.is_array() && Property(listed, "FIXTURES_REQUIRED").is_null())
      found.depends_on = earlier;
    FoundTest direct = found;
    if (!lister_.StartDirectly(direct, listed.value("command", Words()), started_) ||
        !IsJudgedByStatus(listed))
      return found;
    TestCase& test = direct.test;
    if (const Json seconds = Property(listed, "TIMEOUT"); seconds.is_number())
      test.own_timeout = seconds;
    if (const Json status = Property(listed, "SKIP_RETURN_CODE"); status.is_number())
      test.skip_status = status;
    TestCase program = test;
    if (std::erase_if(program.arguments,
                      [](auto& word) { return word.starts_with(kGoogleTestFilter); }) > 0) {
      test.server = ServerOf(program);
      test.selector = Selector::kGoogleTest;
      std::erase(program.arguments, "--gtest_also_run_disabled_tests");
      test.whole = program.arguments;
    }
    return direct;
  }

  Lister& lister_;
  std::string folder_, configuration_;
  std::list<AccessLog::Process> started_;
};

}  // namespace

void ListCTest(Lister& lister) { CTest(lister).List(); }

}  // namespace patchsieve
