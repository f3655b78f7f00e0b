// Unified diffs with C and C++ colours, and the changed part of a line marked.

const KEYWORDS = new Set(`auto bool break case catch char class const constexpr continue default delete
  do double else enum extern false float for goto if inline int long namespace new NULL nullptr return
  short signed size_t sizeof static struct switch template this throw true try typedef typename union
  unsigned using void volatile while`.split(/\s+/));
const TOKEN = /\/\/.*|\/\*.*?(?:\*\/|$)|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|\d[\w.]*|\w+|\s+|[^]/gu;

const tokensOf = code => code.match(TOKEN) ?? [];

function coloured(token) {
  const kind = /^\/[/*]/.test(token) ? "comment"
    : /^(\d|["'].)/.test(token) ? "literal" : KEYWORDS.has(token) && "keyword";
  return kind ? html("span", {class: kind}, token) : token;
}

// Marks the tokens between the start and the end that the line shares with its counterpart.
function markedLine(code, counterpart = code) {
  const own = tokensOf(code), other = tokensOf(counterpart);
  const most = Math.min(own.length, other.length);
  let head = 0, tail = 0;
  while (head < most && own[head] === other[head]) head++;
  while (head + tail < most && own.at(-1 - tail) === other.at(-1 - tail)) tail++;
  const parts = own.map(coloured), end = own.length - tail;
  return [parts.slice(0, head), head < end && html("mark", {}, parts.slice(head, end)), parts.slice(end)];
}

// Each line with its kind. The hunks' lengths tell a file's header from a removed "-- x".
function diffLines(diff) {
  const lines = [];
  let left = 0, file = "";
  for (const text of diff.replace(/\n$/, "").split("\n")) {
    const hunk = text.match(/^@@ -(\d+)(?:,(\d+))? \+\d+(?:,(\d+))? @@/);
    if (hunk) {
      left = Number(hunk[2] ?? 1) + Number(hunk[3] ?? 1);
      lines.push({kind: "hunk", text: `${text} ${file}`});
    } else if (left > 0 && /^[-+ ]/.test(text)) {
      left -= text[0] === " " ? 2 : 1;
      lines.push({kind: {"-": "removed", "+": "added", " ": "kept"}[text[0]], text});
    } else if (/^(---|\+\+\+) /.test(text)) {
      if (!text.endsWith(" /dev/null")) file = text.slice(4).replace(/^("?)[ab]\//, "$1").trim();
    } else {
      lines.push({kind: "hunk", text});
    }
  }
  return lines;
}

function pairChangedLines(lines) {
  for (let start = 0; start < lines.length; start++) {
    let middle = start;
    while (lines[middle]?.kind === "removed") middle++;
    for (let n = 0; start + n < middle && lines[middle + n]?.kind === "added"; n++) {
      lines[start + n].counterpart = lines[middle + n].text.slice(1);
      lines[middle + n].counterpart = lines[start + n].text.slice(1);
    }
    start = middle;
  }
  return lines;
}

function diffView(diff) {
  if (diff === "") return note("It changes nothing.");
  return html("pre", {class: "diff"}, pairChangedLines(diffLines(diff)).map(({kind, text, counterpart}) =>
    html("div", {class: kind}, kind === "hunk" ? text : [text[0], markedLine(text.slice(1), counterpart)])));
}

// One line that stands for a patch: the code that it adds, or else what it removes.
function gistOf(patch) {
  if (!patch.diff) return patch.name;
  const lines = diffLines(patch.diff);
  const code = kind => lines.filter(line => line.kind === kind)
    .map(line => line.text.slice(1).trim()).join(" ").trim();
  return code("added") || `(removes) ${code("removed")}`;
}
