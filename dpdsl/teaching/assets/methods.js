// The views of the methods that fill or keep less than the whole table.

// The editor's page holds only the view that is open, and asks for another when it is opened.
const method = (name) => data.methods[name] ?? { obstacle: "it has not been worked out yet", isMissing: true };
const [band, linear, blocks] = ["Band", "Linear space", "Blocks"].map(method);

const bandView = {
  name: "Band",
  obstacle: band.obstacle,
  isMissing: band.isMissing,
  at() {
    const { low, high, cells, claim } = band;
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
  obstacle: linear.obstacle,
  isMissing: linear.isMissing,
  steps: Math.max(...(linear.parts ?? []).map((part) => part.depth)) + 1,
  at(depth) {
    const { parts } = linear;
    const current = parts.filter((part) => part.depth === depth || (part.depth < depth && part.middle === null));
    const cut = current.filter((part) => part.middle !== null);
    const boxes = (kind) => current.map((part) => box(kind, part.top, part.left, part.bottom, part.right)).join("");
    const middles = cut.map((part) => box("stripe", part.middle, part.left, part.middle, part.right)).join("");
    const radius = data.isReduced ? 5 : Math.min(grid.across, grid.down) / 2;
    const crossings = parts.filter((part) => part.depth <= depth && part.crossing);
    const spots = crossings.map((part) => ring("spot", part.crossing, radius)).join("");
    const cells = current.reduce((sum, part) => sum + (part.bottom - part.top + 1) * (part.right - part.left + 1), 0);
    const left = `The ${current.length > 1 ? `${current.length} boxes hold` : "box holds"} the path, in ${share(cells)} of the cells.`;
    const sweep = "The path is found without keeping the table. One sweep over the box, holding a few rows, finds";
    const caption = !cut.length ? `${left} Each is low enough to fill and trace back directly, which gives the orange path.`
      : depth ? `${left} Pale cells are not filled again. Each high box is swept in turn, and cut at the ring on its shaded middle row.`
      : cut[0].crossing ? `${sweep} where the path leaves the shaded middle row: at the ring, (${cut[0].crossing.join(", ")}).`
      : `${sweep} that the path starts below the shaded middle row.`;
    return {
      ...(cut.length ? { route: true } : wholePath), quiet: true,
      overlay: veilAround(boxes("")) + middles + boxes("edge") + spots,
      caption,
    };
  },
};

const blockSize = blocks.size;
const [blockRows, blockColumns] = [rowCount, columnCount].map((count) => Math.floor((count - 1) / blockSize));

const blocksView = {
  name: "Blocks",
  readsEveryCell: true,
  obstacle: blocks.obstacle,
  isMissing: blocks.isMissing,
  steps: blockRows * blockColumns,
  at(step) {
    const cornerOf = (k) => [Math.floor(k / blockColumns) * blockSize, (k % blockColumns) * blockSize];
    const blockAt = (kind, [top, left]) => box(kind, top + 1, left + 1, top + blockSize, left + blockSize);
    const [top, left] = cornerOf(step);
    const [bottom, right] = [top + blockSize, left + blockSize];
    const outlines = Array.from({ length: this.steps }, (_, k) => blockAt("edge", cornerOf(k))).join("");
    const isInner = (index, count) => index % blockSize && index < count * blockSize;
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
