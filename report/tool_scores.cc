#include "report/tool_scores.h"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "core/text.h"
#include "report/exports.h"

namespace patchsieve {
namespace {

using Row = std::vector<std::string>;

uint64_t Of(const VerdictCounts& counts, Verdict verdict) {
  return counts[static_cast<size_t>(verdict)];
}
uint64_t Total(const VerdictCounts& counts) {
  return std::accumulate(counts.begin(), counts.end(), uint64_t{0});
}

std::optional<double> MeanPassAtK(const std::map<uint32_t, VerdictCounts>& bugs, uint64_t k) {
  double sum = 0;
  for (const auto& [project, counts] : bugs) {
    if (Total(counts) < k || Of(counts, Verdict::kSkipped) > 0) return std::nullopt;
    sum += PassAtK(Total(counts), Of(counts, Verdict::kPlausible), k);
  }
  return sum / static_cast<double>(bugs.size());
}

std::string OneLine(std::string_view text) {
  return ReplaceAll(ReplaceAll(Printable(text), "\n", " "), "\t", " ");
}

std::string MarkdownText(std::string_view text) {
  std::string escaped;
  for (const char c : OneLine(text)) {
    if (Contains("\\`*_{}[]<>()#!|~&$:@", {&c, 1})) escaped += '\\';
    escaped += c;
  }
  return escaped;
}

std::string LatexText(std::string_view text) {
  static const std::map<char, std::string_view> kNamed = {{'\\', "\\textbackslash{}"},
                                                          {'~', "\\textasciitilde{}"},
                                                          {'^', "\\textasciicircum{}"},
                                                          {'<', "\\textless{}"},
                                                          {'>', "\\textgreater{}"},
                                                          {'|', "\\textbar{}"},
                                                          {'[', "{[}"},
                                                          {']', "{]}"},
                                                          {'*', "{*}"}};
  std::string escaped;
  for (const char c : OneLine(text)) {
    if (Contains("&%$#_{}", {&c, 1})) escaped += '\\';
    // Two would be set as a dash.
    if (c == '-' && escaped.ends_with('-')) escaped += "{}";
    escaped += kNamed.contains(c) ? kNamed.at(c) : std::string_view(&c, 1);
  }
  return escaped;
}

// The titles come first. `percent` is the sign for shares, which are fractions without one.
std::vector<Row> Rows(const ToolScores& scores, std::string (*name)(std::string_view),
                      std::string_view percent) {
  const bool has_skipped = std::ranges::any_of(
      scores.tools, [](auto& tool) { return Of(tool.verdicts, Verdict::kSkipped) > 0; });
  std::vector<Verdict> verdicts = {Verdict::kPlausible,    Verdict::kFailed,
                                   Verdict::kTimeout,      Verdict::kUncompilable,
                                   Verdict::kInapplicable, Verdict::kError};
  if (has_skipped) verdicts.push_back(Verdict::kSkipped);
  const auto share = [&](double value) {
    return percent.empty() ? fmt::format("{:.6g}", value)
                           : fmt::format("{:.1f}{}", 100 * value, percent);
  };
  std::vector<Row> rows = {{"tool", "bugs", "bugs_fixed", "patches"}};
  for (const Verdict verdict : verdicts) rows[0].emplace_back(NameOf(verdict));
  for (const uint64_t k : scores.ks) rows[0].push_back(fmt::format("pass@{}", k));
  for (const ToolScore& tool : scores.tools) {
    Row row = {name(tool.tool), std::to_string(tool.bugs), std::to_string(tool.bugs_fixed),
               std::to_string(tool.patches)};
    for (const Verdict verdict : verdicts)
      row.push_back(share(static_cast<double>(Of(tool.verdicts, verdict)) /
                          static_cast<double>(tool.patches)));
    for (const std::optional<double>& pass : tool.pass_at) row.push_back(pass ? share(*pass) : "");
    rows.push_back(std::move(row));
  }
  return rows;
}

std::string Markdown(const ToolScores& scores) {
  std::vector<Row> rows = Rows(scores, MarkdownText, "%");
  Row rule(rows[0].size(), "---:");
  rule[0] = "---";
  rows.insert(rows.begin() + 1, rule);
  std::string text;
  for (const Row& row : rows) text += fmt::format("| {} |\n", fmt::join(row, " | "));
  return text;
}

std::string Latex(const ToolScores& scores) {
  std::vector<Row> rows = Rows(scores, LatexText, "\\%");
  for (std::string& title : rows[0]) title = LatexText(title);
  std::string text =
      fmt::format("\\begin{{tabular}}{{l{}}}\n\\hline\n", std::string(rows[0].size() - 1, 'r'));
  for (const Row& row : rows)
    text +=
        fmt::format("{} \\\\\n{}", fmt::join(row, " & "), &row == rows.data() ? "\\hline\n" : "");
  return text + "\\hline\n\\end{tabular}\n";
}

}  // namespace

ToolCounts CountByTool(const CampaignView& view) {
  ToolCounts counts;
  for (size_t set = 0; set < view.sets().size(); ++set) {
    const auto& [project, about] = view.sets()[set];
    for (size_t position = 0; position < about.patches.size(); ++position)
      ++counts[about.tool][project][static_cast<size_t>(view.OutcomeOf(set, position).verdict)];
  }
  return counts;
}

double PassAtK(uint64_t patches, uint64_t plausible, uint64_t k) {
  if (patches - plausible < k) return 1;
  double none = 1;
  for (uint64_t drawn = 0; drawn < k; ++drawn)
    none *= static_cast<double>(patches - plausible - drawn) / static_cast<double>(patches - drawn);
  return 1 - none;
}

ToolScores ScoreTools(const ToolCounts& counts, std::vector<uint64_t> ks) {
  if (ks.empty()) {
    ks = {1, 2, 5, 10, 20, 50, 100, 200, 500, 1000};
    std::erase_if(ks, [&](uint64_t k) {
      return k > 1 && std::ranges::none_of(counts, [&](auto& tool) {
               return MeanPassAtK(tool.second, k).has_value();
             });
    });
  }
  ToolScores scores{std::move(ks)};
  for (const auto& [tool, bugs] : counts) {
    ToolScore score{tool.empty() ? "(unnamed)" : tool, bugs.size()};
    for (const auto& [project, verdicts] : bugs) {
      score.bugs_fixed += Of(verdicts, Verdict::kPlausible) > 0 ? 1 : 0;
      std::ranges::transform(score.verdicts, verdicts, score.verdicts.begin(), std::plus());
    }
    score.patches = Total(score.verdicts);
    for (const uint64_t k : scores.ks) score.pass_at.push_back(MeanPassAtK(bugs, k));
    scores.tools.push_back(std::move(score));
  }
  return scores;
}

std::string ToolTable(const ToolScores& scores, const fs::path& path) {
  if (path.extension() == ".md" || path.extension() == ".markdown") return Markdown(scores);
  if (path.extension() == ".tex") return Latex(scores);
  std::string text;
  for (const Row& row : Rows(scores, CsvCell, ""))
    text += fmt::format("{}\r\n", fmt::join(row, ","));
  return text;
}

}  // namespace patchsieve
