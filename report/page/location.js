// One location: its tests' trees, and its patches.

const placeName = (path, line) => path === "" ? "(no file)" : line > 0 ? `${path}:${line}` : path;

function patchView(patch) {
  const facts = [`by ${patch.by}`, patch.reason && `reason ${patch.reason}`,
                 patch.test && `rejected by ${patch.test}`, patch.checked && "checked by a build of its own"];
  return folded([badge(patch.verdict), html("span", {class: "mono"}, gistOf(patch))], () => [
    note(html("span", {class: "mono"}, patch.name), facts.filter(Boolean).map(fact => ` · ${fact}`)),
    patch.diff !== undefined && diffView(patch.diff),
    patch.message && html("pre", {class: "message"}, patch.message)], {class: "patch"});
}

// `total` counts all its patches, of which `detail` may have only the first.
function locationView(detail, total) {
  const drawing = html("div"), list = html("div");
  const showPatches = members => {
    const patches = members ? members.map(n => detail.patches[n]) : detail.patches;
    const title = members ? `The ${patchCount(patches.length)} of this class`
      : total > patches.length ? `${number(patches.length)} of its ${patchCount(total)}`
        : `Its ${patchCount(patches.length)}`;
    put(list, folded(html("b", {}, title), () => paged(patches, 12, page => page.map(patchView)),
                     {open: members !== null || detail.trees.length === 0}));
  };
  const showTree = index => {
    put(drawing, treeView(detail.trees[index], detail.patches, showPatches));
    showPatches(null);
  };
  if (detail.trees.length > 0) {
    showTree(0);
  } else {
    put(drawing, note("There is no tree: none of these patches has run on a schema."));
    showPatches(null);
  }
  const chooser = detail.trees.length > 0 && html("select",
    {"aria-label": "Test", onchange: event => showTree(event.target.selectedIndex)},
    detail.trees.map(tree => html("option", {}, tree.test, tree.passes ? "" : " (fails unpatched)")));
  return [
    heading(`State-transition tree at ${placeName(detail.path, detail.line)}`, chooser && soft("test"), chooser),
    drawing,
    detail.tree_count > detail.trees.length &&
      note(`These are ${detail.trees.length} of its ${number(detail.tree_count)} trees; `,
           "patchsieve report --test NAME draws another."),
    list];
}
