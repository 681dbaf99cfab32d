// Sizes. The chosen cell and its explanation stay in the window, and nothing moves from one step to the next.

const [pane, working] = [byId("sheets"), byId("working")];
// Magnifications of a sheet. Down to SMALLEST, seeing it whole is worth more than larger numbers.
const [READABLE, SMALLEST, FAR_TOO_SMALL, LARGEST] = [0.85, 0.6, 0.4, 1.6];
const LEAST_HEIGHT = 250; // of the tables' pane
const LEAST_INSET = { width: 270, height: 220 };
const SCROLL_BAR = 16;

const edge = (id, side) => byId(id).getBoundingClientRect()[side];

// Unlike scrollIntoView, this never moves the page, or the notebook around it.
function keepChosenInView() {
  const cell = pane.querySelector(".cell.chosen");
  const winner = working.querySelector(".wins");
  if (winner) working.scrollTop += winner.getBoundingClientRect().bottom - edge("working", "bottom") + 8;
  if (!cell) return;
  const [box, sheet, outer] = [cell.firstChild, cell.ownerSVGElement, pane].map((shown) => shown.getBoundingClientRect());
  const excess = (start, end, side) => {
    const [inner, margin] = sheet[side] <= outer[side] + 1 ? [sheet, 0] : [box, Math.min(60, outer[side] / 3)];
    return Math.min(inner[start] - outer[start] - margin, 0) + Math.max(inner[end] - outer[end] + margin, 0);
  };
  pane.scrollBy(excess("left", "right", "width"), excess("top", "bottom", "height"));
}

// Gives the caption and the explanation the heights that the tallest of these scenes need.
function holdHeights(scenes, show) {
  const parts = [byId("story"), working];
  byId("board").before(working);
  for (const part of parts) part.style.removeProperty("--held");
  const heights = scenes.map((scene) => {
    show({ ...scene, caption: `${scene.caption} and more` }); // a caption with fewer letters can be a little wider
    return parts.map((part) => Math.ceil(part.getBoundingClientRect().height));
  });
  parts.forEach((part, k) => part.style.setProperty("--held", `${Math.max(...heights.map((needed) => needed[k]))}px`));
}

// The window's height, less what stands between the top of that element and the tables, and what stands below them.
function heightForSheets(topmost, below) {
  const [above, footer] = [edge("sheets", "top") - edge(topmost, "top"), edge("board", "bottom") - edge("footer", "top")];
  return document.documentElement.clientHeight - 18 - above - footer - below;
}

// The largest size at which all sheets fit in the window, with the explanation under them or among them. Where that is
// too small they scroll, but a far larger table is shown whole, without its numbers, until a view follows its cells.
function fitSheets(magnification, followsCells) {
  const [width, height] = ["width", "height"].map((side) => Math.max(...sheets.map((sheet) => sheet.viewBox.baseVal[side])));
  const isUnder = !working.hidden && edge("working", "top") >= edge("board", "bottom");
  const under = isUnder ? Math.min(working.offsetHeight + 12, 0.4 * document.documentElement.clientHeight) : 0;
  const [across, downWithInset] = [pane.offsetWidth - 2, heightForSheets("page", 0)];
  const isLow = downWithInset - under < LEAST_HEIGHT; // then the header and the tabs may be scrolled away
  const down = isLow ? Math.max(heightForSheets("stepper", under), LEAST_HEIGHT) : downWithInset - under;
  const fitting = (count, tall) => Math.min(LARGEST, Math.max(...Array.from({ length: count }, (_, k) =>
    Math.min(across / (k + 1) / width, tall / Math.ceil(count / (k + 1)) / height))));
  const [plain, inset] = [fitting(sheets.length, down), fitting(sheets.length + 1, downWithInset)];
  const hasPlace = inset * width >= LEAST_INSET.width && inset * height >= LEAST_INSET.height;
  const isInset = isUnder && hasPlace && magnification <= 1 && inset >= SMALLEST && (isLow || plain < Math.min(inset, READABLE));
  const alone = Math.min((across - SCROLL_BAR) / width, down / height);
  const isWhole = plain >= SMALLEST || data.isReduced || (alone < FAR_TOO_SMALL && !followsCells && magnification <= 1);
  const zoom = magnification * (isInset ? inset : isWhole ? plain : alone >= SMALLEST ? Math.min(alone, READABLE) : READABLE);
  if (isInset) pane.append(working);
  pane.classList.toggle("inset", isInset);
  pane.style.setProperty("--zoom", zoom);
  pane.style.maxHeight = `${Math.ceil(isInset ? downWithInset : down) + 1}px`;
  working.style.setProperty("--width", `${width}px`);
  working.style.setProperty("--height", `${height}px`);
  pane.classList.toggle("distant", !data.isReduced && zoom < FAR_TOO_SMALL);
}

// Shrinks a wide formula a little where that spares a scroll bar.
function fitFormulas() {
  const formulas = all(".formula math");
  for (const math of formulas) math.style.fontSize = "";
  const shares = formulas.map((math) => (math.parentNode.clientWidth - 24) / math.getBoundingClientRect().width);
  formulas.forEach((math, k) => shares[k] < 1 && (math.style.fontSize = `${Math.max(18 * shares[k], 12)}px`));
}
