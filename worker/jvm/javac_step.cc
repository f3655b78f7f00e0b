#include "worker/jvm/javac_step.h"

#include <algorithm>

#include "core/text.h"

namespace patchsieve {

JavacStep StepOf(AgentRecord& record) {
  static const std::vector<std::string> kForCompiler = {"--add-opens*", "--add-exports*", "-Xss*"};
  JavacStep step{record['J'].at(0), record['D'].at(0)};
  step.adapts = record.contains('G');
  std::ranges::copy_if(record['A'], std::back_inserter(step.jvm_flags),
                       [](auto& flag) { return MatchesAny(kForCompiler, flag); });
  const auto absolute = [&](const std::string& path) {
    return (step.folder / fs::path(path)).lexically_normal().string();
  };
  std::string class_path = record['K'].at(0), encoding = record['N'].at(0);
  const std::vector<std::string>& words = record['W'];
  for (size_t at = 0; at < words.size(); ++at) {
    const std::string& word = words[at];
    const bool has_value = at + 1 < words.size();
    if (has_value && (word == "-cp" || word == "-classpath" || word == "--class-path")) {
      class_path = words[++at];
    } else if (word.starts_with("--class-path=")) {
      class_path = word.substr(word.find('=') + 1);
    } else if (has_value && word == "-encoding") {
      encoding = words[++at];
    } else if (word.ends_with(".java")) {
      step.sources.push_back(absolute(word));
    } else {
      if (has_value && word == "-d") step.output = absolute(words[at + 1]);
      step.options.push_back(word);
    }
  }
  // The step's other sources are found there, as classes.
  if (!step.output.empty()) class_path = step.output + ":" + class_path;
  step.options.insert(step.options.end(), {"-classpath", class_path, "-encoding", encoding});
  return step;
}

}  // namespace patchsieve
