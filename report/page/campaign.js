// One campaign, from the JSON of report/page_data.cc.

const ROUTES = {
  tree: "shared test runs", schema: "shared a compilation", plain: "a build of its own",
  store: "known from before"};

const verdictTotals = data => VERDICTS.map((_, n) => sum(data.projects.map(each => each.verdicts[n])));
const foundCell = count => html("span", {class: count > 0 ? "found" : "soft"}, number(count));

function summaryView(data) {
  const counts = verdictTotals(data);
  return [
    figures([number(sum(counts)), "patches"], [number(counts[PLAUSIBLE]), "plausible", "plausible"],
            [number(data.location_count), "locations"], [number(data.builds), "builds"],
            [number(data.test_runs), "test runs"], [duration(data.seconds), "elapsed"]),
    verdictBar(counts),
    html("div", {class: "legend"}, SHOWN_ORDER.filter(verdict => counts[verdict] > 0).map(verdict =>
      badge(verdict, `${number(counts[verdict])} ${verdictName(verdict)}`))),
    data.first > 0 && note(`It ran with --first ${data.first}. This page also counts later patches that were judged.`),
    data.audited > 0 && note(`${counted(data.audited, "verdict")} audited by plain validation.`),
    !data.source && note("Diffs and messages are hidden. Enter the server's token to see them.")];
}

function projectsView(data, place) {
  const remarks = project => [
    project.problem !== undefined && html("p", {class: "trouble"}, project.problem || "It could not be validated."),
    project.warnings?.map(warning => note(warning))];
  return [heading("Projects"), paged(data.projects, 10, page =>
    table(["project", "verdicts", "#patches", "#plausible", "#tests", "#failing unpatched"], page.map(project => [
      [project.name, remarks(project)], verdictBar(project.verdicts), number(sum(project.verdicts)),
      foundCell(project.verdicts[PLAUSIBLE]), project.tests?.toString(), project.failing?.toString()])), place)];
}

function plausibleView(data, place, linkTo) {
  const {groups, group_count: groupCount} = data.plausible;
  const total = verdictTotals(data)[PLAUSIBLE];
  const shown = sum(groups.map(group => group.patches.length));
  const card = patch => [
    html("div", {class: "heading"}, html("span", {class: "mono"}, patch.name),
         patch.checked && soft("checked"), linkTo(patch.location)),
    patch.warning && html("p", {class: "trouble"}, patch.warning),
    patch.dropped && note(`Its edits to ${patch.dropped.join(", ")} were dropped.`),
    patch.diff !== undefined && diffView(patch.diff)];
  const groupView = ({size, patches}) => html("div", {class: "group"}, card(patches[0]),
    size === 1 ? note("No other patch shared all its test runs.")
      : folded(soft(`${number(size - 1)} more behaved alike in every test`,
                    patches.length < size && `; ${number(patches.length - 1)} shown`),
               () => paged(patches.slice(1), 10, page => page.map(card))));
  return [
    heading("Plausible patches", total > 0 && soft(`${patchCount(total)} in ${counted(groupCount, "group")}`)),
    total === 0 ? note("No patch has passed every test.")
      : paged(groups, 8, page => html("div", {class: "groups"}, page.map(groupView)), place),
    shown < total && note(`This page holds ${number(shown)} of them; patchsieve results --plausible DIR writes all.`)];
}

function sharesTable(titles, entries, label, format) {
  const total = sum(entries.map(entry => entry[1]));
  return table(titles, entries.sort((a, b) => b[1] - a[1]).map(([name, value]) =>
    [label(name), shareBar(value / total), format(value)]));
}

function effortView(data) {
  const phases = Object.entries(data.phases).filter(([, seconds]) => seconds > 0);
  const reasons = (title, list) => list.length > 0 && table([title, "#patches"],
    list.sort((a, b) => b.count - a.count).map(({name, meaning, count}) =>
      [[html("span", {class: "mono"}, name), html("div", {class: "soft"}, meaning)], number(count)]));
  return [
    html("section", {id: "time"}, heading("Where the time went", soft("summed over workers")),
      phases.length === 0 ? note("No worker has reported any time.")
        : sharesTable(["phase", "", "#time"], phases, name => name, duration)),
    html("section", {id: "routes"}, heading("How patches were judged"),
      sharesTable(["route", "", "#patches"], Object.entries(data.routes),
                  name => [name, html("div", {class: "soft"}, ROUTES[name])], number)),
    html("section", {id: "reasons"}, heading("Reasons for slower routes"),
      reasons("a build of its own", data.fallbacks), reasons("test runs of its own", data.uncaptured),
      data.fallbacks.length + data.uncaptured.length === 0 && note("No patch took one."))];
}

// `loadLocation` promises a location's details, or nothing where a report left them out.
class CampaignPage {
  constructor(loadLocation, start = null) {
    Object.assign(this, {loadLocation, chosen: start, places: {}});
    const section = id => html("section", {id});
    this.parts = {summary: section("summary"), projects: section("projects"), location: section("location"),
                  plausible: section("plausible"), effort: html("div", {class: "thirds"}), rows: html("div"),
                  tools: html("div", {class: "stack"})};
    const refilter = () => { this.place("rows").page = 0; this.showRows(); };
    this.filter = html("input", {type: "search", placeholder: "Filter", "aria-label": "Filter", size: 14, oninput: refilter});
    const {summary, tools, projects, location, plausible, effort, rows} = this.parts;
    this.node = html("div", {class: "stack"}, summary, tools,
      html("div", {class: "split"}, html("section", {id: "locations"}, heading("Locations", this.filter), rows), location),
      plausible, effort, projects);
  }

  place(name) { return this.places[name] ??= {page: 0}; }

  show(data) {
    const count = this.rows?.get(this.chosen)?.verdicts.join();
    this.data = data;
    const rows = data.locations.map(([index, project, path, line, verdicts]) => {
      const name = (data.projects.length > 1 ? data.projects[project].name + ":" : "") + placeName(path, line);
      return {index, project, path, line, verdicts, name};
    }).sort((a, b) => b.verdicts[PLAUSIBLE] - a.verdicts[PLAUSIBLE] || a.project - b.project ||
                      (a.path < b.path ? -1 : a.path > b.path ? 1 : a.line - b.line));
    this.rows = new Map(rows.map(row => [row.index, row]));
    put(this.parts.summary, summaryView(data));
    put(this.parts.tools, toolsView(data, this.place("fixes")));
    this.parts.tools.style.display = data.comparison ? "" : "none";
    put(this.parts.projects, projectsView(data, this.place("projects")));
    put(this.parts.effort, effortView(data));
    // Drawn again only when it has changed, since that closes what the reader has opened.
    const plausible = JSON.stringify(data.plausible) + verdictTotals(data)[PLAUSIBLE];
    if (plausible !== this.plausible)
      put(this.parts.plausible, plausibleView(data, this.place("groups"), index => this.link(index)));
    this.plausible = plausible;
    this.chosen ??= rows[0]?.index ?? null;
    this.showRows();
    if (this.chosen === null) put(this.parts.location, note("There are no patches yet."));
    else if (count === undefined || count !== this.rows.get(this.chosen)?.verdicts.join()) this.showLocation();
  }

  link(index) {
    const choose = event => {
      event.preventDefault();
      this.chosen = index;
      this.showRows();
      this.showLocation();
      this.parts.location.scrollIntoView({block: "nearest"});
    };
    return html("a", {href: "", class: "mono", onclick: choose}, this.rows.get(index)?.name);
  }

  showRows() {
    const words = this.filter.value.trim().toLowerCase();
    const rows = [...this.rows.values()].filter(row => row.name.toLowerCase().includes(words));
    put(this.parts.rows,
      paged(rows, 12, page => table(["", "verdicts", "#patches", "#plausible"],
        page.map(row => [this.link(row.index), verdictBar(row.verdicts), number(sum(row.verdicts)),
                         foundCell(row.verdicts[PLAUSIBLE])]),
        n => ({class: page[n].index === this.chosen && "chosen"})), this.place("rows")),
      this.data.location_count > this.rows.size &&
        note(`${number(this.rows.size)} of ${number(this.data.location_count)}; patchsieve results --csv FILE has all.`));
  }

  async showLocation() {
    const index = this.chosen, row = this.rows.get(index);
    let view;
    try {
      const detail = await this.loadLocation(index);
      view = detail ? locationView(detail, sum(row?.verdicts ?? [])) : [heading(row.name),
        note("To stay small, this report leaves out this location's patches and trees. For them, run"),
        html("pre", {class: "message"},
             `patchsieve report ${this.data.id} --location '${row.name.replaceAll("'", "'\\''")}'`)];
    } catch (error) {
      view = html("p", {class: "trouble"}, error.message);
    }
    if (index === this.chosen) put(this.parts.location, view);
  }
}
