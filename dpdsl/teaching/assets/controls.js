// What is shown, and the mouse and keys that change it.

const views = [tableView, fillView, tracebackView, tiesView, bandView, linearView, blocksView, hirschbergView, wavefrontView, posteriorView];
const PLAY_MILLISECONDS = 600;
const ZOOM_STEP = 1.25;
const listening = new AbortController();
// `kept` is where the reader was on the page that this one replaces.
let view = views.find((each) => each.name === kept.view) ?? (posterior.opens ? posteriorView : tableView);
let step = 0;
let clicked = kept.clicked in data.cells ? kept.clicked : null;
let player = null;
let magnification = kept.magnification ?? 1;

const picked = () => clicked ?? (view === tableView ? firstPath?.keys[0] ?? fillOrder.at(-1) : null);
const stepCount = () => (view.obstacle ? 1 : view.steps ?? 1);

// The editor's page comes without the cases of most cells, which take long to work out at each keystroke.
const lacksCases = () => (view.readsEveryCell ? fillOrder.some((key) => !data.cells[key]) : data.cells[picked()] === null);

function render() {
  if (lacksCases()) return askForOpenTabs();
  const scene = view.obstacle ? { ...wholePath, caption: view.isMissing ? "" : `Nothing to show: ${view.obstacle}.` } : view.at(step);
  const chosen = scene.panel ? null : scene.chosen ?? picked();
  const cell = chosen in data.cells ? cellAt(chosen) : null;
  const reads = cell && !scene.hidesReads ? cell.cases.flatMap((each) => each.reads) : [];
  paintBoard({ ...scene, chosen, reads });
  for (const name of ["legend", "chances"]) byId(name).hidden = name !== (scene.legend ?? "legend");
  showWorking(chosen, scene.panel);
  showAlignment(scene.alignment, scene.firstColumn);
  linkStatement(cell?.line);
  byId("caption").textContent = scene.caption.replace(/\[[\d, ]+\]/g, (cell) => cell.replaceAll(" ", "\u00a0"));
  all("#views button").forEach((tab, k) => tab.setAttribute("aria-pressed", views[k] === view));
  byId("stepper").disabled = stepCount() < 2;
  Object.assign(byId("position"), { max: stepCount() - 1, value: step });
  byId("counter").textContent = stepCount() > 1 ? `${step + 1} / ${stepCount()}` : "";
  byId("play").textContent = player ? "Pause" : "Play";
  showKeys();
  // Last, since these make the browser lay the page out.
  scrollToLinkedLines();
  keepChosenInView();
}

function showKeys() {
  const arrows = stepCount() > 1 ? "← → step · space plays · " : data.isReduced ? "" : "arrow keys move · ";
  const zoom = byId("sheets").classList.contains("distant") ? "+ shows the numbers · " : "";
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
  pause();
  view = wanted;
  fitSheets(magnification, view.followsCells);
  clicked = null;
  goTo(0);
  if (view.isMissing && !lacksCases()) askForOpenTabs();
}

function pick(key) {
  if (!(key in data.cells)) return;
  pause();
  const steps = view.obstacle ? null : view.followsCells;
  if (steps?.includes(key)) return goTo(steps.indexOf(key));
  if (steps || view.ownsPanel) [view, step] = [tableView, 0];
  clicked = key;
  render();
}

// `place` counts from the end of a key: the column, the row, and so on. With one sequence, rows are tables.
function move(place, distance) {
  if (!picked()) return pick(fillOrder[0]);
  const numbers = numbersOf(picked());
  numbers[numbers.length - place] += distance;
  pick(numbers.join(","));
}

function pickNearest(event, sheet) {
  const point = new DOMPoint(event.clientX, event.clientY).matrixTransform(sheet.getScreenCTM().inverse());
  const distance = (key) => Math.hypot(...pointOf(key).map((value, axis) => value - [point.x, point.y][axis]));
  const keys = fillOrder.filter((key) => isOnSheet(key, sheets.indexOf(sheet)));
  if (keys.length) pick(keys.reduce((best, key) => (distance(key) < distance(best) ? key : best)));
}

function magnify(factor) {
  magnification = Math.min(Math.max(magnification * factor, 0.25), 8);
  fitSheets(magnification, view.followsCells);
  render();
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
  const motion = { ArrowRight: [1, 1], ArrowLeft: [1, -1], ArrowDown: [2, 1], ArrowUp: [2, -1] }[key];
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
function onClick(button, action) {
  button.addEventListener("click", (event) => {
    action();
    if (event.detail) byId("sheets").focus({ preventScroll: true });
  });
}

for (const each of views) {
  const tab = element("button", each.obstacle && !each.isMissing ? "unavailable" : "", each.name);
  onClick(tab, () => openView(each));
  byId("views").append(tab);
}
onClick(byId("first"), () => goTo(0));
onClick(byId("back"), () => goTo(step - 1));
onClick(byId("play"), playOrPause);
onClick(byId("forward"), () => goTo(step + 1));
onClick(byId("last"), () => goTo(Infinity));
onClick(byId("smaller"), () => magnify(1 / ZOOM_STEP));
onClick(byId("larger"), () => magnify(ZOOM_STEP));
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

function fit() {
  fitSheets(magnification, view.followsCells);
  fitFormulas();
  showKeys();
  keepChosenInView();
}

addEventListener("resize", fit, { signal: listening.signal });
if (!kept.listing) showListing();
if (kept.zoom) byId("sheets").style.setProperty("--zoom", kept.zoom); // most often right, which spares a layout
goTo(kept.step ?? 0);
fit(); // once the caption has taken its room
if (kept.listingTop !== undefined) shownListing()?.scrollTo(0, kept.listingTop);

const listingName = () => shownListing()?.dataset.name ?? kept.listing;

function place() {
  const zoom = byId("sheets").style.getPropertyValue("--zoom");
  return { view: view.name, step, clicked, magnification, zoom, listing: listingName(), listingTop: shownListing()?.scrollTop };
}

return {
  place,
  openTabs: () => [view.name, listingName() ?? "", lacksCases() || view.readsEveryCell ? "Every cell" : clicked ?? ""],
  replaceCode(html, error) {
    const [name, line] = [listingName(), document.querySelector(".statement.linked")?.dataset.line];
    const top = shownListing()?.scrollTop ?? 0;
    if (html) byId("code").innerHTML = html;
    else byId("code").replaceChildren(element("p", "obstacle", error));
    linkStatement(line);
    showListing(name);
    shownListing()?.scrollTo(0, top);
  },
  leave() {
    pause();
    listening.abort();
    return place();
  },
};
