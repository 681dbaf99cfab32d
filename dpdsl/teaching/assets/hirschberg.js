// Hirschberg's algorithm. The first cut takes three steps, each later one a single step, and the last joins the parts.

const hirschberg = method("Hirschberg");
const [FORWARD, BACKWARD, SUMS] = [0, 1, 2];

function middleRows(cut, phase) {
  const columns = Array.from({ length: cut.right - cut.left + 1 }, (_, k) => cut.left + k);
  const parts = data.tables.map((name, table) => {
    const keys = columns.map((column) => `${table},${cut.middle},${column}`);
    const row = (scores, isShown) => keys.map((key) => (isShown ? passText(scores, key, cut) : "\u00a0"));
    const rows = [
      [`${name}[${cut.middle}, j]`, columns.map(String)],
      ["forward", row(cut.forward, true)],
      ["backward", row(cut.backward, phase >= BACKWARD)],
      ["sum", row(cut.sums, phase === SUMS)],
    ];
    const isCut = (k) => phase === SUMS && keys[k] === cut.above;
    return Object.assign(numberTable(rows, (k) => (isCut(k) ? "cut" : "")), { className: "halves" });
  });
  return { title: "The middle row", parts };
}

// No path reaches a cell that is impossible in the table, so the backward pass leaves it out.
function passText(scores, key, cut) {
  const isLeftOut = scores === cut.backward && (data.cells[key]?.[0] ?? null) === null;
  return scores[key] ?? (isLeftOut ? "·" : data.impossible.replace("-", "−"));
}

function cutCaption({ top, bottom, middle, above, below, forward, backward, sums }, isFirst) {
  const opening = isFirst ? "Each sum is the score of the best path through that cell."
    : `Rows ${top} to ${bottom} are solved in the same way, at row ${middle}.`;
  if (!above) return `${opening} The best path starts below this row, so only the lower half is kept.`;
  if (!below) return `${opening} The best path ends above this row, so only the upper half is kept.`;
  if (above !== below) {
    return `${opening} The best path steps over this row, from ${nameOf(above)} to ${nameOf(below)}, so the cut is that step.`;
  }
  const ties = Object.values(sums).filter((sum) => sum === sums[above]).length;
  const second = backward[above].startsWith("-") ? `(${backward[above]})` : backward[above];
  return `${opening} The best is ${typeset(`${forward[above]} + ${second} = ${sums[above]}`)}, so the cut is at ${nameOf(above)}.`
    + (ties > 1 ? ` ${ties} cells tie, and any of them would do.` : "");
}

const hirschbergView = {
  name: "Hirschberg",
  readsEveryCell: true,
  obstacle: hirschberg.obstacle,
  isMissing: hirschberg.isMissing,
  ownsPanel: true,
  steps: hirschberg.cuts?.length + SUMS + 1,
  at(step) {
    const [number, phase] = [Math.max(step - SUMS, 0), Math.min(step, SUMS)];
    const cut = hirschberg.cuts[number];
    const made = hirschberg.cuts.slice(0, number + (phase === SUMS)).filter((each) => each.above && each.below);
    const found = made.flatMap((each) => [each.above, each.below]);
    if (!cut) {
      const caption = "No part has a row left to cut. Each is traced back directly, and their paths join at the cuts.";
      return { ...wholePath, quiet: true, marked: found, caption };
    }
    const relabel = (key) => {
      const [row, column] = placeOf(key);
      const [kind, scores, from] = row > cut.middle || (row === cut.middle && phase === BACKWARD) ? ["backward", cut.backward, BACKWARD]
        : row < cut.middle || phase === FORWARD ? ["forward", cut.forward, FORWARD] : ["sum", cut.sums, SUMS];
      const isInside = cut.top <= row && row <= cut.bottom && cut.left <= column && column <= cut.right;
      return isInside && phase >= from ? { kind, text: passText(scores, key, cut) } : BLANK;
    };
    const caption = [
      `The forward pass gives the best score from the start to each cell, down to row ${cut.middle}. It keeps only a few rows.`,
      `The backward pass runs the recurrence over suffixes. It gives the best score from each cell to the end, up to row ${cut.middle}.`,
    ][phase] ?? cutCaption(cut, !number);
    const overlay = box("edge", cut.top, cut.left, cut.bottom, cut.right);
    return { relabel, marked: found, overlay, panel: middleRows(cut, phase), caption };
  },
};
