// The recurrence's text: its numbered lines, the messages about it, and the keys that indent it.

const [recurrenceField, lines, messages] = ["recurrence-field", "lines", "messages"].map((id) => document.getElementById(id));
const HEADER = /^[ \t]*recurrence[ \t]+([\p{L}\p{N}_]+)/mu;
const DECLARATION = /^([ \t]*param[ \t]+([\p{L}\p{N}_]+)[^=#\n]*=[ \t]*)([^#\n]*[^#\s])/mu;
const INDENT = "    ";

const tagged = (tag, textContent, className = "") => Object.assign(document.createElement(tag), { textContent, className });
const nameIn = (text) => text.match(HEADER)?.[1];
const defaultsIn = (text) => new Map([...text.matchAll(new RegExp(DECLARATION, "gmu"))].map((found) => [found[2], found[3]]));

// A default that one of `overrides` replaces is struck out, with that value beside it.
function showLines(overrides) {
  lines.replaceChildren(...recurrenceField.value.split("\n").map((text) => {
    const comment = `${text.replace(/'[^']*'|"[^"]*"/g, (quoted) => " ".repeat(quoted.length))}#`.indexOf("#");
    const [declaration, head, name, value] = text.match(DECLARATION) ?? [];
    const line = tagged("div", text.slice(0, comment));
    if (overrides.has(name)) {
      line.replaceChildren(head, tagged("s", value), text.slice(declaration.length, comment));
      line.dataset.override = overrides.get(name);
    }
    line.append(tagged("span", text.slice(comment)));
    return line;
  }));
}

function showMessages({ error, line, warnings = [] }) {
  const texts = [error, ...warnings].filter(Boolean).flatMap((message) => message.split("\n"));
  // An excerpt must not wrap, or its carets would point elsewhere.
  messages.replaceChildren(...texts.map((text) => tagged("div", text, /^ {4}(?!fix:)/.test(text) ? "excerpt" : "")));
  [...lines.children].forEach((shown, k) => shown.classList.toggle("faulty", k + 1 === line));
  messages.hidden = !messages.textContent;
  messages.classList.toggle("error", Boolean(error));
}

// Unlike setting the value, this can be undone.
const insert = (text) => document.execCommand(text ? "insertText" : "delete", false, text);

function indent(isOutward) {
  const { value, selectionStart: start, selectionEnd: end } = recurrenceField;
  const first = value.slice(0, start).lastIndexOf("\n") + 1;
  if (!isOutward && start === end) return insert(INDENT.slice((start - first) % INDENT.length));
  const last = `${value}\n`.indexOf("\n", Math.max(end - 1, start));
  const before = value.slice(first, last);
  const after = isOutward ? before.replace(/^(?: {1,4}|\t)/gm, "") : before.replace(/^(?=.)/gm, INDENT);
  if (after === before) return;
  recurrenceField.setSelectionRange(first, last);
  insert(after);
  const caret = Math.max(start + after.length - before.length, first);
  recurrenceField.setSelectionRange(...(start === end ? [caret, caret] : [first, first + after.length]));
}

let hasEscaped = false; // then Tab moves on, so that the keyboard is not trapped
recurrenceField.addEventListener("keydown", (event) => {
  if (event.key === "Shift" || event.ctrlKey || event.metaKey || event.altKey || event.isComposing) return;
  if (event.key === "Tab" && !hasEscaped) {
    event.preventDefault();
    indent(event.shiftKey);
  }
  hasEscaped = event.key === "Escape";
});
