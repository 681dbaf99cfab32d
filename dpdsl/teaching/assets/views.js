// Each view has a number of steps, and says what the page shows at each. `obstacle` says why it has nothing to show.
// `followsCells` lists the cell of each step, in the views that go cell by cell.

const firstPath = data.paths[0];
const fillOrder = Object.keys(data.cells);
const fillPlaces = new Map(fillOrder.map((key, k) => [key, k]));
const area = rowCount * columnCount;
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
const share = (cells) => `${(100 * cells / area).toFixed(cells * 10 < area ? 1 : 0)}%`;
const TOO_LARGE = "the tables are too large to follow cell by cell";
const wholePath = { path: firstPath?.keys, sources: firstPath?.sources, alignment: firstPath, route: true };

const tableView = {
  name: "Table",
  at() {
    const what = data.isReduced
      ? `${data.size.split(" by ").map((size) => Number(size).toLocaleString("en")).join(" × ")} cells as a heat map. ${data.remark}`
      : "Arrows point to the cells that give each cell its value.";
    const isEmpty = firstPath && !firstPath.keys.length;
    const path = data.lacksPath ? `There is no ${data.answer}: ${data.lacksPath}.`
      : isEmpty ? `The best ${data.answer} is empty.` : data.answer === "answer" ? "The cells of the answer are orange." : "The best path is orange.";
    return { ...wholePath, caption: `${what} ${path}${data.order && ` The order of filling is ${data.order}.`}` };
  },
};

const fillView = {
  name: "Fill",
  readsEveryCell: true,
  obstacle: data.isReduced ? TOO_LARGE : fillOrder.length ? null : data.order ? "the tables have no cells" : "no cell is inside the band",
  steps: fillOrder.length,
  followsCells: fillOrder,
  at(step) {
    const key = fillOrder[step];
    const { value, cases } = cellAt(key);
    const reads = [...new Set(cases.flatMap((each) => each.reads))].map(nameOf);
    const from = reads.length > 4 ? counted(reads.length, "earlier cell") : reads.join(", ");
    const caption = value === null ? `${nameOf(key)} is impossible.`
      : `${nameOf(key)} = ${typeset(value)}${from ? `, worked out from ${from}` : "; it reads no other cell"}.`;
    return { chosen: key, isUnfilled: (other) => fillPlaces.get(other) > step, caption };
  },
};

// A step of an answer can have several sources. Each comes up after all the steps that use it.
function answerAt(step) {
  const { keys, sources, choices, columnsBefore } = firstPath;
  const [key, followed] = [keys[step], sources.slice(0, step + 1)];
  const choice = choices[step] ? ` (${choices[step]})` : "";
  const opening = step ? "" : "The traceback begins at the termination. ";
  const move = sources[step].length ? `took its value from ${sources[step].map(nameOf).join(" and ")}` : "reads no other cell";
  return {
    path: [...new Set([...keys.slice(0, step + 1), ...followed.flat()])], sources: followed, chosen: key, hidesReads: true, quiet: true,
    alignment: firstPath, firstColumn: columnsBefore[step + 1] ?? 0, caption: `${opening}${nameOf(key)} ${move}${choice}.`,
  };
}

const tracebackView = {
  name: "Traceback",
  obstacle: data.lacksPath ?? (!firstPath ? TOO_LARGE : firstPath.keys.length ? null : `the best ${data.answer} is empty`),
  steps: firstPath?.keys.length,
  followsCells: firstPath?.keys,
  at(step) {
    if (firstPath.sources) return answerAt(step);
    const [key, next] = firstPath.keys.slice(step);
    const winners = cellAt(key).cases.filter((each) => each.wins);
    const label = winners[0]?.label ? ` (${winners[0].label})` : "";
    const tie = winners.length > 1 ? ` ${winners.length} cases tie, and the one written first is taken.` : "";
    const opening = step ? "" : `The traceback begins at ${nameOf(key)}, where the best path ends. `;
    const move = !next ? `The path starts at ${nameOf(key)}.`
      : winners[0].reads.length ? `${nameOf(key)} took its value from ${nameOf(next)}${label}.`
      : `${nameOf(key)} stands for a run of gaps from the origin.`;
    return {
      path: firstPath.keys.slice(0, step + 2), chosen: key, hidesReads: true, quiet: true,
      alignment: firstPath, firstColumn: firstPath.columnsBefore[step + 1] ?? 0, caption: opening + move + tie,
    };
  },
};

const tiesView = {
  name: "Optimal paths",
  obstacle: data.lacksPath ?? (data.answer === "answer" ? "only alignments and paths from the origin have their ties listed"
    : firstPath ? null : TOO_LARGE),
  steps: data.paths.length,
  at(step) {
    const { pathCount, paths } = data;
    const limit = pathCount === String(paths.length) ? "" : ` The first ${paths.length} can be stepped through.`;
    const caption = pathCount === "1" ? "Only one path has the best score."
      : pathCount ? `Path ${step + 1} of ${pathCount} with the best score. The cells of the others are yellow.${limit}`
      : `Path ${step + 1}; the ties are too many to count here.${limit}`;
    const optimal = [...new Set([...data.optimal, ...paths.flatMap((path) => path.keys)])];
    return { path: paths[step].keys, optimal, alignment: paths[step], quiet: true, caption };
  },
};
