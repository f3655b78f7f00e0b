// The live page's first view: campaigns, queues and workers, from the JSON of `status --json`.

class ClusterPage {
  constructor() {
    this.node = html("div", {class: "stack"});
    this.places = {campaigns: {page: 0}, workers: {page: 0}};
  }

  show({campaigns, workers}) {
    const link = id => html("a", {href: `#campaign=${id}`, class: "mono"}, id);
    const total = field => sum(campaigns.map(each => each[field]));
    const isLive = each => each.state === "open" || each.state === "running";
    const campaignRow = each => [
      [link(each.id), each.notes.slice(0, 3).map(text => note(text))], each.owner,
      [each.state, each.phase && soft(` ${each.phase}`)],
      verdictBar(VERDICTS.map(name => each.verdicts[name])),
      `${number(each.done)} / ${number(each.patches)}`, foundCell(each.verdicts.plausible),
      isLive(each) && number(each.waiting), isLive(each) && number(each.leased),
      each.seconds_left !== null && duration(each.seconds_left)];
    const workerRow = each => [each.name, each.campaign ? link(each.campaign) : soft("idle"), each.phase,
                               number(each.slots), each.campaign !== "" && number(each.patches)];
    const latestFirst = [...campaigns].reverse().sort((a, b) => isLive(b) - isLive(a));
    put(this.node,
      html("section", {id: "summary"}, figures(
        [number(campaigns.filter(isLive).length), "campaigns under way"],
        [`${number(workers.filter(each => each.campaign).length)} / ${number(workers.length)}`, "workers busy"],
        [number(sum(workers.map(each => each.slots))), "slots"], [number(total("waiting")), "patches waiting"],
        [number(Math.round(total("rate") * 10) / 10), "verdicts a second"])),
      html("section", {id: "campaigns"}, heading("Campaigns"), campaigns.length === 0 ? note("There is none yet.")
        : paged(latestFirst, 15, page => table(
          ["campaign", "owner", "state", "verdicts", "#judged", "#plausible", "#waiting", "#leased", "#time left"],
          page.map(campaignRow)), this.places.campaigns)),
      html("section", {id: "workers"}, heading("Workers"), workers.length === 0 ? note("None is connected.")
        : paged(workers, 20, page => table(["worker", "campaign", "phase", "#slots", "#patches"],
                                           page.map(workerRow)), this.places.workers)));
  }
}
