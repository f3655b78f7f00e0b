// Draws a state-transition tree. Each row is one class of patches, and so one run of the test. Its
// line leaves its parent's at the visit where it began to behave differently.

const TREE = {width: 860, left: 20, right: 290, top: 36, row: 22, mostRows: 400, gistLength: 58};

// The nodes in the order of their rows. A node that has neither a leaf nor a later child leaves
// its row to its last child. Iterative, since a tree may be as deep as it has patches.
function layOutTree(tree) {
  const nodes = tree.nodes.map(([parent, visit]) => ({parent, visit, children: [], size: 0}));
  for (const [index, verdict, patches] of tree.leaves) {
    // Several runs end at the root where shards were split, or a test misses some patches.
    const same = nodes[index].leaves?.find(leaf => leaf.verdict === verdict);
    if (same) same.patches.push(...patches);
    else (nodes[index].leaves ??= []).push({verdict, patches: [...patches]});
    nodes[index].size += patches.length;
  }
  for (let n = nodes.length - 1; n > 0; n--) {
    nodes[nodes[n].parent].children.push(nodes[n]);
    nodes[nodes[n].parent].size += nodes[n].size;
  }
  const order = [], rows = [], stack = [nodes[0]];
  while (stack.length > 0 && rows.length < TREE.mostRows) {
    const node = stack.pop();
    node.row = rows.length;
    node.from = nodes[node.parent].row;
    order.push(node);
    for (const leaf of node.leaves ?? []) rows.push(Object.assign(leaf, {node, row: rows.length}));
    // Those that leave last lie nearest, so that no lines cross.
    stack.push(...node.children.sort((a, b) => a.visit - b.visit || a.size - b.size));
  }
  return {order, rows, isCut: stack.length > 0};
}

function treeView(tree, patches, onChoose) {
  const {order, rows, isCut} = layOutTree(tree);
  const visits = [...new Set(order.slice(1).map(node => node.visit))].sort((a, b) => a - b);
  const step = (TREE.right - TREE.left - 20) / (visits.length + 1);
  const xOfVisit = new Map(visits.map((visit, n) => [visit, TREE.left + step * (n + 1)]));
  const x = node => node === order[0] ? TREE.left : xOfVisit.get(node.visit);
  const y = row => TREE.top + row * TREE.row;
  const height = y(rows.length) - 4;
  const weight = size => Math.min(5, 1.3 + Math.log2(size) * 0.7);
  const branch = (node, from, row, end) => row === from ? `M${x(node)} ${y(row)}H${end}`
    : `M${x(node)} ${y(from)}V${y(row) - 8}q0 8 8 8H${Math.max(end, x(node) + 8)}`;

  const labelEvery = Math.ceil(44 / step);
  const axis = visits.filter((_, n) => n % labelEvery === 0).map(visit => [
    svg("path", {class: "grid", d: `M${xOfVisit.get(visit)} 22V${height}`}),
    svg("text", {class: "soft", x: xOfVisit.get(visit), y: 16, "text-anchor": "middle"}, number(visit))]);
  const trunks = order.map(node => svg("path", {
    "stroke-width": 1.3,
    d: branch(node, node.from, node.row, Math.max(x(node), ...node.children.filter(x).map(x)))}));
  const leaves = rows.map(({node, row, verdict, patches: members}) => {
    const gist = gistOf(patches[members[0]]);
    const choose = () => {
      const again = leaf.classList.contains("chosen");
      for (const other of leaves) other.classList.toggle("chosen", other === leaf && !again);
      onChoose(again ? null : members);
    };
    const start = row === node.row ? x(node) + (row === node.from ? 0 : 8) : null;
    const leaf = svg("g", {class: `leaf ${VERDICTS[verdict]}`, tabindex: 0, role: "button", onclick: choose,
                           onkeydown: event => event.key === "Enter" && choose()},
      svg("title", {}, `${patchCount(members.length)}, such as: ${gist}`),
      svg("rect", {x: TREE.right - 10, y: y(row) - 11, width: TREE.width - TREE.right, height: 22, rx: 5}),
      svg("path", {"stroke-width": weight(members.length),
                   d: start === null ? branch(node, node.row, row, TREE.right) : `M${start} ${y(row)}H${TREE.right}`}),
      svg("circle", {cx: TREE.right, cy: y(row), r: 5}),
      svg("text", {x: TREE.right + 13, y: y(row) + 4, class: "soft"}, ["", "passes", "fails", "hangs"][verdict]),
      svg("text", {x: TREE.right + 88, y: y(row) + 4, "text-anchor": "end"}, number(members.length)),
      svg("text", {x: TREE.right + 100, y: y(row) + 4, class: "mono"},
          gist.length > TREE.gistLength ? gist.slice(0, TREE.gistLength - 1) + "…" : gist));
    return leaf;
  });
  const forks = order.filter(node => node.row !== node.from || node === order[0])
    .map(node => svg("circle", {cx: x(node), cy: y(node.from), r: 3}));
  const titles = [[TREE.left - 8, "start", "visit"], [TREE.right + 88, "end", "patches"],
                  [TREE.right + 100, "start", "one of them"]].map(([at, anchor, text]) =>
    svg("text", {class: "soft", x: at, y: 16, "text-anchor": anchor}, text));
  const size = sum(tree.leaves.map(leaf => leaf[2].length));
  return [
    html("div", {class: "drawing"},
      svg("svg", {viewBox: `0 0 ${TREE.width} ${height}`}, axis, titles, trunks, leaves, forks)),
    note(`${patchCount(size)} in ${counted(tree.leaves.length, "class", "classes")}`,
         isCut && `, of which the first ${TREE.mostRows} are drawn`,
         ". A class parts from the others at the visit where its effect differs, and shares one run.")];
}
