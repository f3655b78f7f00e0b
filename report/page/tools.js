// How the tools of a campaign compare.

const percent = share => share === null ? "" : `${(100 * share).toFixed(1)}%`;

function scoresView({ks, tools}) {
  const totals = SHOWN_ORDER.filter(verdict => tools.some(tool => tool.verdicts[verdict] > 0));
  return table(
    ["tool", "#bugs", "#fixed", "#patches", "verdicts", ...totals.map(verdict => "#" + verdictName(verdict)),
     ...ks.map(k => `#pass@${k}`)],
    tools.map(({name, bugs, fixed, verdicts, pass_at: passAt}) => [
      name, number(bugs.length), foundCell(fixed), number(sum(verdicts)), verdictBar(verdicts),
      ...totals.map(verdict => percent(verdicts[verdict] / sum(verdicts))), ...passAt.map(percent)]));
}

function fixesView({tools}, projects, place) {
  const byProject = tools.map(tool => new Map(tool.bugs.map(([project, ...counts]) => [project, counts])));
  const cell = counts => counts && html("span", {class: counts[0] > 0 ? "found" : "soft"},
                                        `${number(counts[0])} of ${number(counts[1])}`);
  return paged([...projects.entries()], 20, page => table(["bug", ...tools.map(tool => "#" + tool.name)],
    page.map(([n, project]) => [project.name, ...byProject.map(bugs => cell(bugs.get(n)))])), place);
}

function toolsView({comparison, projects}, place) {
  const wide = content => html("div", {style: {overflowX: "auto"}}, content);
  return comparison && [
    html("section", {id: "tools"}, heading("Tools"), wide(scoresView(comparison))),
    html("section", {id: "fixes"}, heading("Which tool fixed which bug", soft("plausible patches")),
         wide(fixesView(comparison, projects, place)))];
}
