// Painting the tables. A cell's key is its table's number and its indices, joined by commas.

const byId = (id) => document.getElementById(id);
const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const data = JSON.parse(byId("data").textContent);
const { grids: [grid], shape: [rowCount, columnCount] } = data;
const sheets = all("#sheets svg");
const cellElements = new Map(all(".cell").map((cell) => [cell.dataset.key, cell]));

const numbersOf = (key) => key.split(",").map(Number);
const placeOf = (key) => [0, ...numbersOf(key).slice(1)].slice(-2);
const xOf = (column) => grid.left + column * grid.across;
const yOf = (row) => grid.top + row * grid.down;
const centreOf = ([row, column], { left, top, across, down } = grid) => [left + (column + 0.5) * across, top + (row + 0.5) * down];
const tableOf = (key) => numbersOf(key)[0];
const pointOf = (key) => centreOf(placeOf(key), data.grids[tableOf(key)]);
// Tables that span the sequences share their marks. Those with ranges of their own have only their own.
const isOnSheet = (key, sheet) => !data.order || tableOf(key) === sheet;

function nameOf(key) {
  const [table, ...indices] = numbersOf(key);
  return `${data.tables[table]}[${indices.join(", ")}]`;
}

// The shapes that views lay over every sheet. They hold numbers only, never the user's text.

function box(kind, top, left, bottom, right) {
  const height = Math.max(yOf(bottom + 1) - yOf(top), 1.5);
  return `<rect class="${kind}" x="${xOf(left)}" y="${yOf(top)}" width="${xOf(right + 1) - xOf(left)}"
    height="${height}" rx="${grid.gutter / 3}"/>`;
}

const circle = (kind, [x, y], radius) => `<circle class="${kind}" cx="${x}" cy="${y}" r="${radius}"/>`;
const ring = (kind, place, radius) => circle(kind, centreOf(place), radius);

const line = (kind, keys) => `<polyline class="${kind}" points="${keys.map(pointOf).join(" ")}"/>`;

function veilAround(shapes) {
  return `<mask id="MASK"><rect width="100%" height="100%" fill="white"/><g fill="black">${shapes}</g></mask>
    <g mask="url(#MASK)">${box("veil", 0, 0, rowCount - 1, columnCount - 1)}</g>`;
}

function bandOutline(kind, low, high) {
  const clamped = (column) => xOf(Math.min(Math.max(column, 0), columnCount));
  const [first, last] = [Math.max(-high, 0), Math.min(columnCount - 1 - low, rowCount - 1)];
  const stride = Math.ceil(rowCount / 1000);
  const [lefts, rights] = [[], []];
  for (let row = first; row <= last; row += stride) {
    for (const y of [yOf(row), yOf(Math.min(row + stride, last + 1))]) {
      lefts.push([clamped(row + low), y]);
      rights.unshift([clamped(row + high + 1), y]);
    }
  }
  return `<polygon class="${kind}" points="${[...lefts, ...rights].join(" ")}"/>`;
}

// A view can show other numbers than the tables'. `relabel` gives a cell's text and the kind of its colour.
const BLANK = { text: "", kind: "blank" };

function relabelCell(cell, { text, kind, share } = {}) {
  const label = cell.children[1];
  cell.dataset.own ??= label.textContent;
  label.textContent = text === undefined ? cell.dataset.own : typeset(text);
  if (kind) cell.dataset.kind = kind;
  else delete cell.dataset.kind;
  cell.style.setProperty("--share", share ?? "");
  cell.classList.toggle("likely", share > 0.6);
}

function paintBoard(scene) {
  const { path = [], optimal = [], marked = [], reads = [], chosen, isUnfilled, isSkipped, relabel, quiet, route } = scene;
  let overlay = scene.overlay ?? "";
  const onward = new Map(path.map((key, k) => [key, scene.sources ? scene.sources[k] ?? [] : [path[k + 1]]]));
  const [optimalKeys, readKeys] = [new Set(optimal), new Set(reads)];
  for (const [key, cell] of cellElements) {
    const classes = {
      path: onward.has(key), optimal: optimalKeys.has(key), read: readKeys.has(key), chosen: key === chosen,
      marked: marked.includes(key), unfilled: isUnfilled?.(key), skipped: isSkipped?.(key),
    };
    for (const [name, holds] of Object.entries(classes)) cell.classList.toggle(name, Boolean(holds));
    if (relabel || cell.dataset.kind) relabelCell(cell, relabel?.(key));
    for (const arrow of cell.getElementsByClassName("arrow")) {
      arrow.classList.toggle("path", arrow.dataset.to.split(" ").some((source) => onward.get(key)?.includes(source)));
    }
  }
  if (data.isReduced) {
    const specks = optimal.map(placeOf).map(([row, column]) => box("speck", row, column, row, column)).join("");
    overlay += specks + (route || scene.sources ? "" : line("trail", path));
  }
  sheets.forEach((sheet, k) => {
    const image = sheet.querySelector("image");
    if (image) image.dataset.own ??= image.getAttribute("href");
    image?.setAttribute("href", scene.images?.[k] ?? image.dataset.own);
    const marks = (kind, keys, radius) => keys.filter((key) => isOnSheet(key, k)).map((key) => circle(kind, pointOf(key), radius));
    const own = data.isReduced ? [...marks("dot", scene.sources && !route ? path : [], 2), ...marks("marker", chosen ? [chosen] : [], 6)] : [];
    sheet.querySelector(".overlay").innerHTML = overlay.replaceAll("MASK", `mask${k}`) + own.join("");
  });
  for (const [name, holds] of Object.entries({ live: true, quiet, routeless: !route })) {
    byId("sheets").classList.toggle(name, Boolean(holds));
  }
}
