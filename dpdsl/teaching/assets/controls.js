// What is shown, and the mouse and keys that change it.

const views = [tableView, fillView, tracebackView, tiesView, bandView, linearView, blocksView, hirschbergView, wavefrontView, posteriorView];
const PLAY_MILLISECONDS = 600;
const ZOOM_STEP = 1.25;
const SAMPLED_STEPS = 12;
const listening = new AbortController();
// `kept` is where the reader was on the page that this one replaces.
let view = views.find((each) => each.name === kept.view) ?? (posterior.opens ? posteriorView : tableView);
let step = 0;
let clicked = kept.clicked in data.cells ? kept.clicked : null;
let player = null;
let magnification = kept.magnification ?? 1;

// The first item with the highest rating, if any is above -Infinity.
function highest(items, rate) {
  let [best, bestRating] = [undefined, -Infinity];
  for (const item of items) {
    const rating = rate(item);
    if (rating > bestRating) [best, bestRating] = [item, rating];
  }
  return best;
}

const picked = () => clicked ?? (view === tableView ? firstPath?.keys[0] ?? fillOrder.at(-1) : null);
const stepCount = () => (view.obstacle ? 1 : view.steps ?? 1);

// The editor's page comes without the cases of most cells, which take long to work out at each keystroke.
const lacksCases = () => (view.readsEveryCell ? fillOrder.some((key) => !data.cells[key]) : data.cells[picked()] === null);

function sceneAt(step) {
  const scene = view.obstacle ? { ...wholePath, caption: view.isMissing ? "" : `Nothing to show: ${view.obstacle}.` } : view.at(step);
  return { ...scene, chosen: scene.panel ? null : scene.chosen ?? picked() };
}

function showWords({ chosen, panel, alignment, firstColumn, caption }) {
  showWorking(chosen, panel);
  showAlignment(alignment, firstColumn);
  byId("caption").textContent = caption.replace(/\[[\d, ]+\]/g, (cell) => cell.replaceAll(" ", "\u00a0"));
}

// The steps that are likely to need the most height: the last, and those with the longest caption and cases.
function tallestScenes() {
  const stride = view.followsCells ? 1 : Math.ceil(stepCount() / SAMPLED_STEPS);
  const scenes = Array.from({ length: Math.ceil(stepCount() / stride) }, (_, k) => sceneAt(stepCount() - 1 - k * stride));
  const ifClicked = view.ownsPanel || view.followsCells ? [] : fillOrder.filter((key) => data.cells[key]).map((chosen) => ({ ...scenes[0], chosen }));
  const panelLength = ({ chosen, panel }) => String(panel?.parts.map((part) => part.textContent) ?? data.cells[chosen]).length;
  return [...new Set([scenes[0], highest(scenes, ({ caption }) => caption.length), highest([...scenes, ...ifClicked], panelLength)])];
}

// Sizes everything for the whole view, and shows its present step.
function fit() {
  if (lacksCases()) return askForOpenTabs();
  showStepper();
  holdHeights(tallestScenes(), showWords);
  fitSheets(magnification, view.followsCells);
  render();
}

function render() {
  if (lacksCases()) return askForOpenTabs();
  const scene = sceneAt(step);
  const cell = scene.chosen in data.cells ? cellAt(scene.chosen) : null;
  paintBoard({ ...scene, reads: cell && !scene.hidesReads ? cell.cases.flatMap((each) => each.reads) : [] });
  for (const name of ["legend", "chances"]) byId(name).hidden = name !== (scene.legend ?? "legend");
  showWords(scene);
  linkStatement(cell?.line);
  showStepper();
  // Last, since these make the browser lay the page out.
  scrollToLinkedLines();
  keepChosenInView();
}

function showStepper() {
  all("#views button").forEach((tab, k) => tab.setAttribute("aria-pressed", views[k] === view));
  byId("stepper").disabled = stepCount() < 2;
  Object.assign(byId("position"), { max: stepCount() - 1, value: step });
  byId("counter").style.minWidth = `${2 * String(stepCount()).length + 2}ch`;
  byId("counter").textContent = stepCount() > 1 ? `${step + 1} / ${stepCount()}` : "";
  byId("play").textContent = player ? "Pause" : "Play";
  const arrows = stepCount() > 1 ? "← → step · space plays · " : data.isReduced ? "" : "arrow keys move · ";
  const zoom = pane.classList.contains("distant") ? "+ shows the numbers · " : "";
  byId("keys").textContent = `${zoom}${arrows}0–9 change the view`;
}

function pause() {
  clearInterval(player);
  player = null;
}

function goTo(wanted) {
  step = Math.min(Math.max(wanted, 0), stepCount() - 1);
  if (step === stepCount() - 1) pause();
  render();
}

function playOrPause() {
  if (player) pause();
  else if (stepCount() > 1) {
    if (step === stepCount() - 1) step = 0;
    player = setInterval(() => goTo(step + 1), PLAY_MILLISECONDS);
  }
  render();
}

function openView(wanted) {
  if (wanted === view) return;
  pause();
  [view, step, clicked] = [wanted, 0, null];
  fit();
  if (view.isMissing && !lacksCases()) askForOpenTabs();
}

function pick(key) {
  if (!(key in data.cells)) return;
  pause();
  const steps = view.obstacle ? null : view.followsCells;
  if (steps?.includes(key)) return goTo(steps.indexOf(key));
  clicked = key;
  if (!steps && !view.ownsPanel) return render();
  [view, step] = [tableView, 0];
  fit();
}

// To the nearest cell in that direction on the screen, whichever table it is in.
function move(right, down) {
  if (!picked()) return pick(fillOrder[0]);
  const centre = (key) => {
    const { x, y, width, height } = cellElements.get(key).firstChild.getBoundingClientRect();
    return [x + width / 2, y + height / 2];
  };
  const [fromX, fromY] = centre(picked());
  pick(highest(cellElements.keys(), (key) => {
    const [x, y] = centre(key);
    const [along, aside] = [(x - fromX) * right + (y - fromY) * down, Math.abs((x - fromX) * down + (y - fromY) * right)];
    return along > 1 ? -along - 10 * aside : -Infinity;
  }));
}

function pickNearest(event, sheet) {
  const point = new DOMPoint(event.clientX, event.clientY).matrixTransform(sheet.getScreenCTM().inverse());
  const distance = (key) => Math.hypot(...pointOf(key).map((value, axis) => value - [point.x, point.y][axis]));
  const keys = fillOrder.filter((key) => isOnSheet(key, sheets.indexOf(sheet)));
  pick(highest(keys, (key) => -distance(key)));
}

function magnify(factor) {
  magnification = Math.min(Math.max(magnification * factor, 0.25), 8);
  fit();
}

function actionOf(key) {
  if (["+", "=", "-"].includes(key)) return () => magnify(key === "-" ? 1 / ZOOM_STEP : ZOOM_STEP);
  if (/^\d$/.test(key)) return () => openView(views.at(key - 1));
  if (stepCount() > 1) {
    const stride = view === fillView ? data.stride : 1;
    const distance = {
      ArrowRight: 1, ArrowLeft: -1, PageDown: 1, PageUp: -1, ArrowDown: stride, ArrowUp: -stride, Home: -Infinity, End: Infinity,
    }[key];
    return key === " " ? playOrPause : distance && (() => goTo(step + distance));
  }
  const motion = { ArrowRight: [1, 0], ArrowLeft: [-1, 0], ArrowDown: [0, 1], ArrowUp: [0, -1] }[key];
  return motion && !data.isReduced && (() => move(...motion));
}

document.addEventListener("keydown", (event) => {
  const pressesButton = event.key === " " && event.target.matches("button");
  if (event.ctrlKey || event.metaKey || event.altKey || pressesButton || event.target.closest("#code, #editor")) return;
  const action = actionOf(event.key);
  if (!action) return;
  event.preventDefault();
  action();
}, { signal: listening.signal });

// After a click the keys go to the tables, so that space plays rather than pressing the button again.
// From the keyboard that holds only for the buttons that would go back to the start.
document.addEventListener("click", ({ target, detail }) => {
  if (target.matches(detail ? "button" : "#views button, #first")) pane.focus({ preventScroll: true });
}, { signal: listening.signal });

for (const listed of views) {
  const tab = element("button", listed.obstacle && !listed.isMissing ? "unavailable" : "", listed.name);
  tab.addEventListener("click", () => openView(listed));
  byId("views").append(tab);
}
for (const [id, action] of Object.entries({
  first: () => goTo(0), back: () => goTo(step - 1), play: playOrPause, forward: () => goTo(step + 1), last: () => goTo(Infinity),
  smaller: () => magnify(1 / ZOOM_STEP), larger: () => magnify(ZOOM_STEP),
})) byId(id).addEventListener("click", action);
byId("position").addEventListener("input", (event) => goTo(Number(event.target.value)));

for (const sheet of sheets) {
  sheet.addEventListener("click", (event) =>
    data.isReduced ? pickNearest(event, sheet) : pick(event.target.closest(".cell")?.dataset.key));
}
byId("page").addEventListener("click", ({ target }) => {
  if (target.matches("#generated button")) {
    showListing(target.dataset.name);
    if (!shownListing().children.length) askForOpenTabs();
  }
  const linked = target.closest("[data-line]");
  if (!linked) return;
  linkStatement(linked.dataset.line.split(" ")[0]);
  scrollToLinkedLines(linked.closest(".listing"));
  if (!target.matches("button")) return;
  const quoting = shownListing()?.querySelector(".linked") ?? byId("generated")?.querySelector(".linked");
  if (quoting) showListing(quoting.closest(".listing").dataset.name);
  byId("code").scrollIntoView({ block: "nearest" });
}, { signal: listening.signal });

addEventListener("resize", () => {
  fitFormulas();
  fit();
}, { signal: listening.signal });
if (!kept.listing) showListing();
if (kept.zoom) pane.style.setProperty("--zoom", kept.zoom); // most often right, which spares a layout
step = Math.min(kept.step ?? 0, stepCount() - 1);
fit();
if (kept.isPlaying && step < stepCount() - 1) playOrPause();
if (kept.focus) byId(kept.focus)?.focus({ preventScroll: true });
if (!askForOpenTabs) fitFormulas(); // the editor's come with the code
if (kept.listingTop !== undefined) shownListing()?.scrollTo(0, kept.listingTop);

const listingName = () => shownListing()?.dataset.name ?? kept.listing;

function place() {
  const zoom = pane.style.getPropertyValue("--zoom");
  return { view: view.name, step, clicked, magnification, zoom, listing: listingName(), listingTop: shownListing()?.scrollTop };
}

return {
  place,
  openTabs: () => [view.name, listingName() ?? "", lacksCases() || view.readsEveryCell ? "Every cell" : clicked ?? ""],
  replaceCode({ html, mathematics = "", error }) {
    const [name, top] = [listingName(), shownListing()?.scrollTop ?? 0];
    if (html) byId("code").innerHTML = html;
    else byId("code").replaceChildren(element("p", "obstacle", error));
    byId("mathematics").innerHTML = mathematics;
    fitFormulas();
    linkStatement(linkedLine);
    showListing(name);
    shownListing()?.scrollTo(0, top);
  },
  leave() {
    const doing = { isPlaying: Boolean(player), focus: document.activeElement.closest("#board [id]")?.id };
    pause();
    listening.abort();
    byId("board").before(working); // from among the tables, which are about to go
    return { ...place(), ...doing };
  },
};
