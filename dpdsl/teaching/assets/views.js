// Each view has a number of steps, and says what the page shows at each. `obstacle` says why it has nothing to show.
// `followsCells` lists the cell of each step, in the views that go cell by cell.

const firstPath = data.paths[0];
const fillOrder = Object.keys(data.cells);
const fillPlaces = new Map(fillOrder.map((key, k) => [key, k]));
const area = rowCount * columnCount;
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
const share = (cells) => `${(100 * cells / area).toFixed(cells * 10 < area ? 1 : 0)}%`;
const TOO_LARGE = "the tables are too large to follow cell by cell";
const wholePath = { path: firstPath?.keys, alignment: firstPath, route: true };

const tableView = {
  name: "Table",
  at() {
    const what = data.isReduced
      ? `${data.lengths.map((length) => (length + 1).toLocaleString("en")).join(" × ")} cells as a heat map. ${data.remark}`
      : "Arrows point to the cells that give each cell its value.";
    const isEmpty = firstPath && !firstPath.keys.length;
    const path = data.lacksPath ? `There is no alignment: ${data.lacksPath}.`
      : isEmpty ? "The best alignment is empty." : "The best path is orange.";
    return { ...wholePath, caption: `${what} ${path}` };
  },
};

const fillView = {
  name: "Fill",
  obstacle: data.isReduced ? TOO_LARGE : fillOrder.length ? null : "no cell is inside the band",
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

const tracebackView = {
  name: "Traceback",
  obstacle: data.lacksPath ?? (!firstPath ? TOO_LARGE : firstPath.keys.length ? null : "the best alignment is empty"),
  steps: firstPath?.keys.length,
  followsCells: firstPath?.keys,
  at(step) {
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
  obstacle: data.lacksPath ?? (firstPath ? null : TOO_LARGE),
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

const bandView = {
  name: "Band",
  obstacle: data.band.obstacle,
  at() {
    const { low, high, cells, claim } = data.band;
    const extent = `${typeset(String(low))} ≤ j − i ≤ ${typeset(String(high))}`;
    return {
      ...wholePath,
      overlay: veilAround(bandOutline("", low, high)) + bandOutline("edge", low, high),
      caption: `The band ${extent} holds ${counted(cells, "cell")}, ${share(cells)} of the table. ${claim}`,
    };
  },
};

const linearView = {
  name: "Linear space",
  obstacle: data.linear.obstacle,
  steps: Math.max(...(data.linear.parts ?? []).map((part) => part.depth)) + 1,
  at(depth) {
    const { parts } = data.linear;
    const current = parts.filter((part) => part.depth === depth || (part.depth < depth && part.middle === null));
    const cut = current.filter((part) => part.middle !== null);
    const boxes = (kind) => current.map((part) => box(kind, part.top, part.left, part.bottom, part.right)).join("");
    const middles = cut.map((part) => box("stripe", part.middle, part.left, part.middle, part.right)).join("");
    const radius = data.isReduced ? 5 : Math.min(grid.across, grid.down) / 2;
    const crossings = parts.filter((part) => part.depth <= depth && part.crossing);
    const spots = crossings.map((part) => ring("spot", part.crossing, radius)).join("");
    const cells = current.reduce((sum, part) => sum + (part.bottom - part.top + 1) * (part.right - part.left + 1), 0);
    const work = !cut.length ? "Each is low enough to fill and trace back directly."
      : depth ? "Each one that is still too high is cut at its own middle row."
      : cut[0].crossing ? `One sweep, keeping a few rows, finds that the path leaves the rows down to ${cut[0].middle}`
        + ` from (${cut[0].crossing.join(", ")}).`
      : `One sweep, keeping a few rows, finds that the path starts below row ${cut[0].middle}.`;
    return {
      ...(cut.length ? { route: true } : wholePath), quiet: true,
      overlay: veilAround(boxes("")) + middles + boxes("edge") + spots,
      caption: `${counted(current.length, "part")} with ${share(cells)} of the cells. ${work}`,
    };
  },
};

const blockSize = data.blocks.size;
const [blockRows, blockColumns] = [rowCount, columnCount].map((count) => Math.floor((count - 1) / blockSize));

const blocksView = {
  name: "Blocks",
  obstacle: data.blocks.obstacle,
  steps: blockRows * blockColumns,
  at(step) {
    const cornerOf = (k) => [Math.floor(k / blockColumns) * blockSize, (k % blockColumns) * blockSize];
    const blockAt = (kind, [top, left]) => box(kind, top + 1, left + 1, top + blockSize, left + blockSize);
    const [top, left] = cornerOf(step);
    const [bottom, right] = [top + blockSize, left + blockSize];
    const outlines = Array.from({ length: this.steps }, (_, k) => blockAt("edge", cornerOf(k))).join("");
    const isInner = (index, blocks) => index % blockSize && index < blocks * blockSize;
    const differences = (keyOf) => {
      const values = Array.from({ length: blockSize + 1 }, (_, k) => Number(cellAt(keyOf(k)).value));
      return typeset(`(${values.slice(1).map((value, k) => Number((value - values[k]).toPrecision(6))).join(", ")})`);
    };
    const alongRow = (row) => differences((k) => `0,${row},${left + k}`);
    const alongColumn = (column) => differences((k) => `0,${top + k},${column}`);
    return {
      quiet: true,
      isSkipped: (key) => isInner(placeOf(key)[0], blockRows) && isInner(placeOf(key)[1], blockColumns),
      overlay: outlines + box("stripe", top, left, top, right) + box("stripe", top + 1, left, bottom, left)
        + box("found", bottom, left + 1, bottom, right) + box("found", top + 1, right, bottom, right),
      caption: `Four Russians: one look-up takes which letters are equal, and the differences along the shaded top`
        + ` ${alongRow(top)} and side ${alongColumn(left)}. It gives the bottom ${alongRow(bottom)}`
        + ` and the other side ${alongColumn(right)}. The pale cells are skipped.`,
    };
  },
};

const views = [tableView, fillView, tracebackView, tiesView, bandView, linearView, blocksView];
