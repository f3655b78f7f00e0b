#include "report/exports.h"

#include <fmt/format.h>

#include <algorithm>

#include "core/text.h"
#include "report/json_output.h"

namespace patchsieve {
namespace {

std::string NumberCell(size_t number) { return number == 0 ? "" : std::to_string(number); }

template <class Visit>
void ForEachPatch(const CampaignView& view, const Visit& visit) {
  for (size_t set = 0; set < view.sets().size(); ++set) {
    for (size_t position = 0; position < view.sets()[set].set.patches.size(); ++position)
      visit(set, position, view.OutcomeOf(set, position));
  }
}

uint32_t MatrixProject(const CampaignView& view, const std::string& name) {
  const CampaignRecord& record = view.status().record;
  if (!record.options.techniques.all_tests) {
    throw InputError(
        fmt::format("--matrix needs a campaign that ran with --all-tests; {} did not", record.id));
  }
  auto found = std::ranges::find(record.projects, name, &CampaignProject::name);
  if (name.empty() && record.projects.size() == 1) found = record.projects.begin();
  if (found == record.projects.end()) {
    std::vector<std::string> names;
    names.reserve(record.projects.size());
    for (const CampaignProject& project : record.projects) names.push_back(project.name);
    throw InputError(fmt::format("a matrix is of one project; give --project with one of: {}",
                                 Abridge(fmt::to_string(fmt::join(names, ", ")), 400)));
  }
  const auto project = static_cast<uint32_t>(found - record.projects.begin());
  if (view.BaselineOf(project) == nullptr)
    throw InputError(found->name + ": its tests are not known, so there is no matrix");
  return project;
}

std::string FileNamePart(std::string text) {
  std::ranges::replace_if(
      text, [](unsigned char c) { return std::isalnum(c) == 0 && c != '-' && c != '_'; }, '_');
  return text.substr(0, 80);
}

}  // namespace

// Quotes alone do not stop a spreadsheet from running a formula; an apostrophe does.
std::string CsvCell(std::string_view raw) {
  if (raw.empty()) return "";
  const std::string text = Printable(raw);
  const size_t first = text.find_first_not_of(" \t\n");
  const bool is_formula = first != std::string::npos && Contains("=+-@", text.substr(first, 1));
  const bool guard = is_formula || text.find_first_of("\t\n'") == 0;
  return fmt::format("\"{}{}\"", guard ? "'" : "", ReplaceAll(text, "\"", "\"\""));
}

std::string PatchTable(CampaignView& view) {
  std::string table = "project,patch,name,file,line,letter,verdict,by,reason,test,message\r\n";
  ForEachPatch(view, [&](size_t set, size_t position, const Outcome& outcome) {
    const auto& [project, about] = view.sets()[set];
    const CampaignProject& owner = view.status().record.projects.at(project);
    const std::vector<Edit>& edits = about.patches[position].edits;
    fmt::format_to(std::back_inserter(table), "{},{},{},{},{},{},{},{},{},{},{}\r\n",
                   CsvCell(owner.name), CsvCell(view.NameOf(set, position)), CsvCell(about.name),
                   edits.empty() ? "" : CsvCell(edits[0].path),
                   edits.empty() ? "" : NumberCell(view.files().LineOf(owner.key, edits[0])),
                   LetterOf(outcome.verdict), NameOf(outcome.verdict), RouteOf(outcome),
                   CsvCell(outcome.reused ? "" : outcome.reason), CsvCell(outcome.test),
                   CsvCell(outcome.message));
  });
  return table;
}

std::string MatrixTable(const CampaignView& view, const std::string& project_name) {
  const uint32_t project = MatrixProject(view, project_name);
  const std::vector<TestSummary>& tests = view.BaselineOf(project)->tests;
  std::string table = "patch,verdict", unpatched;
  const auto add_row = [&](const std::string& name, std::string_view verdict,
                           const std::string& letters) {
    table.append(CsvCell(name)).append(",").append(verdict);
    for (size_t test = 0; test < tests.size(); ++test) {
      table += ',';
      if (test < letters.size()) table += letters[test];
    }
    table += "\r\n";
  };
  for (const TestSummary& test : tests) {
    table += "," + CsvCell(test.name);
    unpatched += test.passes ? 's' : 'F';
  }
  table += "\r\n";
  add_row("(unpatched)", "", unpatched);
  ForEachPatch(view, [&](size_t set, size_t position, const Outcome& outcome) {
    if (view.sets()[set].project != project) return;
    add_row(view.NameOf(set, position), NameOf(outcome.verdict),
            outcome.verdict == Verdict::kPlausible ? std::string(tests.size(), 's') : outcome.row);
  });
  return table;
}

size_t WritePlausible(const fs::path& folder, CampaignView& view,
                      const std::function<void(const std::string&)>& warn) {
  const std::vector<CampaignProject>& projects = view.status().record.projects;
  fs::create_directories(folder);
  size_t written = 0;
  ForEachPatch(view, [&](size_t set, size_t position, const Outcome& outcome) {
    if (outcome.verdict != Verdict::kPlausible) return;
    const auto& [project, about] = view.sets()[set];
    const std::string name = ReplaceAll(Printable(view.NameOf(set, position)), "\n", " ");
    if (about.patches[position].edits.empty())
      return warn(name + " is plausible, but changes nothing, and so gets no file");
    const std::string file = fmt::format(
        "{:04}-{}-{}.patch", ++written,
        FileNamePart(about.name.empty() ? fs::path(about.path).stem().string() : about.name),
        position);
    const std::string subfolder = projects.size() > 1 ? FileNamePart(projects[project].name) : "";
    WriteFile(folder / subfolder / file,
              fmt::format("Plausible: {}\n\n{}", name, view.DiffOf(set, position, 3)));
  });
  return written;
}

}  // namespace patchsieve
