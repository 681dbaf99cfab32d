// The wavefront. Each step is a cost, and shows how far each diagonal gets for that much.

const wavefront = method("Wavefront");
const frontCosts = [...new Set(Object.values(wavefront.costs ?? {}))].sort((one, other) => one - other);
const diagonalOf = (key) => placeOf(key)[1] - placeOf(key)[0];

// By table, the furthest of these cells on each diagonal. They come in the order of the fill, so it is the last.
function frontsOf(keys) {
  const fronts = data.tables.map(() => new Map());
  for (const key of keys) fronts[numbersOf(key)[0]].set(diagonalOf(key), key);
  return fronts;
}

function frontRows(fronts, cost) {
  const diagonals = [...new Set(fronts.flatMap((front) => [...front.keys()]))].sort((one, other) => one - other);
  const rows = fronts.map((front, table) =>
    [`furthest i in ${data.tables[table]}`, diagonals.map((k) => (front.has(k) ? String(placeOf(front.get(k))[0]) : "·"))]);
  const hasMoved = (k, row) => row > 0 && wavefront.costs[fronts[row - 1].get(diagonals[k])] === cost;
  const table = numberTable([["diagonal j − i", diagonals.map(String)], ...rows], (k, row) => (hasMoved(k, row) ? "moved" : ""));
  return { title: `The front at cost ${cost}`, parts: [table] };
}

function pricesText({ mismatch, gaps }) {
  const gapText = ([opening, extension]) =>
    (opening === extension ? `${opening} a letter` : `${opening} and then ${extension} for each further letter`);
  return `equal letters cost 0, different ones ${mismatch ?? "cannot pair"}, and a gap costs ${gaps.map(gapText).join(", or ")}`;
}

const wavefrontView = {
  name: "Wavefront",
  obstacle: wavefront.obstacle,
  isMissing: wavefront.isMissing,
  ownsPanel: true,
  steps: frontCosts.length,
  at(step) {
    const { costs } = wavefront;
    const cost = frontCosts[step];
    const reached = Object.keys(costs).filter((key) => costs[key] <= cost);
    const fronts = frontsOf(reached);
    const isLast = step === this.steps - 1;
    const passed = counted(new Set(reached.map((key) => placeOf(key).join())).size, "cell");
    const opening = step ? `Cost ${cost}: from the earlier fronts, take a mismatch or a gap, then slide along equal letters for free.`
      : `As costs that rank the paths alike, ${pricesText(wavefront)}. Only each diagonal's furthest cell is kept.`;
    return {
      relabel: (key) => (costs[key] <= cost ? { kind: costs[key] === cost ? "sum" : "forward", text: String(costs[key]) } : BLANK),
      marked: fronts.flatMap((front) => [...front.values()]),
      panel: frontRows(fronts, cost),
      ...(isLast && { alignment: firstPath }),
      caption: opening + (isLast ? ` That reaches the end, having passed ${passed} of ${area}.` : ""),
    };
  },
};
