// Starts a report from the data in the document, or the live page from its server.

const POLL_MILLISECONDS = 2000;

const about = html("span"), trouble = html("p", {class: "trouble"}), content = html("div");
const masthead = html("div", {}, html("a", {href: "#"}, "patch", html("span", {}, "sieve")), about);
document.body.append(html("header", {}, masthead), html("main", {}, trouble, content));

function showAbout(data) {
  const subject = data.projects.length === 1 ? data.projects[0].name : counted(data.projects.length, "project");
  const begun = new Date(data.created * 1000).toISOString().slice(0, 16).replace("T", " ");
  document.title = `${subject} · patchsieve`;
  put(about, html("b", {}, subject), ` · campaign ${data.id}`, data.owner !== "(local)" && ` of ${data.owner}`,
      ` · begun ${begun} UTC · ${data.state}`);
}

function startReport({campaign, details, start}) {
  const page = new CampaignPage(async index => details[index], start);
  showAbout(campaign);
  page.show(campaign);
  put(content, page.node);
}

async function ask(path) {
  const token = sessionStorage.getItem("token");
  const response = await fetch(path, {headers: token ? {Authorization: `Bearer ${token}`} : {}});
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

// Shows what the address names, and keeps it fresh until the address changes.
let visit = 0;
async function follow() {
  const own = ++visit, id = new URLSearchParams(location.hash.slice(1)).get("campaign");
  const path = id ? `api/campaigns/${encodeURIComponent(id)}` : "api/status";
  const page = id ? new CampaignPage(async index => (await ask(`${path}/${index}`))[index]) : new ClusterPage();
  put(about);
  put(content, note("Loading…"));
  for (let last = ""; own === visit; await new Promise(wake => setTimeout(wake, POLL_MILLISECONDS))) {
    if (document.hidden && last !== "") continue;
    try {
      const data = await ask(path), text = JSON.stringify(data);
      if (own !== visit) return;
      put(trouble);
      if (text === last) continue;
      if (id) showAbout(data);
      page.show(data);
      if (last === "") put(content, page.node);
      last = text;
      if (data.state === "finished" || data.state === "cancelled") return;
    } catch (error) {
      if (own === visit) put(trouble, `The server gives no data: ${error.message}`);
    }
  }
}

function startLive() {
  const remember = event => {
    sessionStorage.setItem("token", event.target.value.trim());
    follow();
  };
  masthead.append(html("input", {type: "password", placeholder: "Token for source code",
                                 "aria-label": "Token", autocomplete: "off", onchange: remember}));
  addEventListener("hashchange", follow);
  follow();
}

const embedded = JSON.parse(document.getElementById("data").textContent);
if (embedded) startReport(embedded);
else startLive();
