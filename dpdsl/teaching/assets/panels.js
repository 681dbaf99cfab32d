// The panels around the tables: a cell's cases, the alignment, and the code.

function element(tag, className, text) {
  return Object.assign(document.createElement(tag), { className, textContent: text });
}

const SIGNS = { " - ": " − ", " * ": " · ", " != ": " ≠ ", " == ": " = ", " <= ": " ≤ ", " >= ": " ≥ " };
const typeset = (text) => text.replace(/ (?:[-*]|[!=<>]=) /g, (sign) => SIGNS[sign]).replace(/-(?=\d)/g, "−");

function cellAt(key) {
  const [value, line, op, cases, omitted] = data.cells[key];
  return {
    value, line, op, omitted,
    cases: cases.map(([label, formula, numbers, value, wins, reads]) => ({ label, formula, numbers, value, wins, reads })),
  };
}

function caseRow({ label, formula, numbers, value, wins }, isFirstWinner) {
  const row = element("tr", wins ? "wins" : value ? "" : "inapplicable", "");
  const showsNumbers = numbers !== value && numbers !== formula;
  row.append(element("td", "label", label), element("td", "case", typeset(formula)));
  if (!value) {
    row.append(Object.assign(element("td", "numbers", typeset(numbers)), { colSpan: 3 }));
    return row;
  }
  row.append(
    element("td", numbers.length > 14 ? "numbers long" : "numbers", showsNumbers ? `= ${typeset(numbers)}` : ""),
    element("td", "value", `= ${typeset(value)}`),
    element("td", "outcome", !wins ? "" : isFirstWinner ? "wins" : "ties"),
  );
  return row;
}

// A view may put its own `panel` in the place of the chosen cell.
function showWorking(key, panel) {
  byId("working").hidden = !fillOrder.length;
  byId("working").firstElementChild.textContent = panel?.title ?? "Chosen cell";
  byId("panel").replaceChildren(...(panel?.parts ?? []));
  byId("working").parentNode.classList.toggle("paneled", Boolean(panel));
  byId("verdict").hidden = Boolean(panel);
  if (!(key in data.cells)) {
    byId("verdict").textContent = `Click a cell${data.isReduced ? " of the path" : ""} to see why it has its value.`;
    byId("cases").replaceChildren();
    return;
  }
  const { value, line, op, cases, omitted } = cellAt(key);
  const choice = cases.length > 1 ? `, the ${op === "max" ? "largest" : "smallest"} of its cases` : "";
  const reason = value !== null ? `${choice} (line\u00a0${line})` : line ? `: no case gives it a value (line ${line})` : ": no rule fits it";
  const claim = value === null ? `${nameOf(key)} is impossible` : `${nameOf(key)} = ${typeset(value)}`;
  byId("verdict").replaceChildren(element("b", "", claim), reason);
  const firstWinner = cases.find((each) => each.wins);
  byId("cases").replaceChildren(...cases.map((each) => caseRow(each, each === firstWinner)));
  if (omitted) byId("cases").createCaption().textContent = `The best are shown, and ${omitted} more left out.`;
}

// `rows` are a heading and its texts. `classOf` takes a text's column and row.
function numberTable(rows, classOf) {
  const table = element("table", "", "");
  for (const [row, [heading, texts]] of rows.entries()) {
    const cells = texts.map((text, k) => element("td", classOf(k, row), typeset(text)));
    table.insertRow().append(element("th", "", heading), ...cells);
  }
  return table;
}

function showAlignment(path, firstShown = 0) {
  const kinds = { "|": "same", "*": "same", ".": "different", " ": "", ">": "step" };
  const columns = [...(path?.marks ?? "")].map((mark, k) =>
    element("span", k < firstShown ? "pending" : kinds[mark], path.rows.map((row) => row[k]).join("\n")));
  byId("alignment").replaceChildren(...columns);
  byId("alignment").classList.toggle("steps", data.answer !== "alignment");
  byId("alignment").classList.toggle("long", columns.length > 60);
  const latest = data.answer !== "alignment" && firstShown ? columns[firstShown] : null;
  if (latest) byId("alignment").scrollLeft = latest.offsetLeft - byId("alignment").offsetLeft - 40;
}

let linkedLine = null;

// Marks one statement in the mathematics, in the file and in the generated code.
function linkStatement(line) {
  linkedLine = line;
  for (const each of all("[data-line]")) each.classList.toggle("linked", each.dataset.line.split(" ").includes(String(line)));
}

function scrollToLinkedLines(except) {
  for (const listing of all(".listing")) {
    const first = listing.querySelector(".linked");
    if (first && listing !== except) listing.scrollTop = first.offsetTop - 90;
  }
}

const shownListing = () => document.querySelector("#generated .listing:not([hidden])");

function showListing(wanted) {
  const tabs = all("#generated button");
  const { name } = (tabs.find((tab) => tab.dataset.name === wanted) ?? tabs[0])?.dataset ?? {};
  for (const tab of tabs) tab.setAttribute("aria-pressed", tab.dataset.name === name);
  for (const listing of all("#generated .listing")) listing.hidden = listing.dataset.name !== name;
  scrollToLinkedLines();
}
