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

// Unlike scrollIntoView, this never moves the page, or the notebook around it.
function keepChosenInView() {
  const [element, pane] = [document.querySelector(".cell.chosen"), byId("sheets")];
  if (!element) return;
  const [inner, outer] = [element.getBoundingClientRect(), pane.getBoundingClientRect()];
  const excess = (start, end) => Math.min(inner[start] - outer[start] - 40, 0) + Math.max(inner[end] - outer[end] + 40, 0);
  pane.scrollBy(excess("left", "right"), excess("top", "bottom"));
}

// The largest size at which all sheets fit in the window. Where that is too small to read they scroll instead,
// but a far larger table is shown whole, without its numbers, until a view follows its cells one by one.
const [READABLE, FAR_TOO_SMALL, LARGEST] = [0.85, 0.4, 1.6];

function fitSheets(magnification, followsCells) {
  const pane = byId("sheets");
  const [width, height] = ["width", "height"].map((side) => Math.max(...sheets.map((sheet) => sheet.viewBox.baseVal[side])));
  const above = pane.getBoundingClientRect().top - byId("page").getBoundingClientRect().top;
  const isStacked = byId("working").offsetTop > byId("board").offsetTop + byId("board").offsetHeight;
  const room = { width: pane.clientWidth - 18, height: Math.max(innerHeight - above - (isStacked ? 200 : 70), 380) };
  const fitting = Math.max(...sheets.map((_, k) =>
    Math.min(room.width / (k + 1) / width, room.height / Math.ceil(sheets.length / (k + 1)) / height)));
  const alone = Math.min(room.width / width, Math.max(0.84 * innerHeight, room.height) / height);
  const isWhole = data.isReduced || (alone < FAR_TOO_SMALL && !followsCells && magnification <= 1);
  const natural = Math.min(isWhole ? fitting : Math.max(fitting, READABLE), LARGEST);
  pane.style.setProperty("--zoom", natural * magnification);
  pane.classList.toggle("distant", !data.isReduced && natural * magnification < FAR_TOO_SMALL);
}

// Shrinks a wide formula a little where that spares a scroll bar.
function fitFormulas() {
  const formulas = all(".formula math");
  for (const math of formulas) math.style.fontSize = "";
  const shares = formulas.map((math) => (math.parentNode.clientWidth - 24) / math.getBoundingClientRect().width);
  formulas.forEach((math, k) => shares[k] < 1 && (math.style.fontSize = `${Math.max(18 * shares[k], 12)}px`));
}
