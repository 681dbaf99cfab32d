// The editor of `dpdsl play`. It sends its fields after each change, and puts the answer in place of the page.

const [recurrenceField, lines, messages, shownPage, sequenceFields, paramFields] =
  ["recurrence-field", "lines", "messages", "page", "sequence-fields", "param-fields"]
    .map((id) => document.getElementById(id));
const home = location.pathname.replace(/\/?$/, "/");
// A reload keeps what was typed. Params and sequences outlive their fields, which a half-typed line can remove.
const draft = JSON.parse(sessionStorage.getItem(home) ?? document.getElementById("draft").textContent);
let fileName = "recurrence";
let explained = null;
let isOutdated = false;
let shownCode = null; // what the code on show was written for
let shownMathematics = null;
let shownListings = null;

async function ask(route, body) {
  try {
    const response = await fetch(home + route, { method: "POST", body });
    return response.ok ? await response.json() : { error: await response.text() };
  } catch {
    return { error: "dpdsl play does not answer. You can still download the recurrence." };
  }
}

const tagged = (tag, textContent, className = "") => Object.assign(document.createElement(tag), { textContent, className });

function showLines() {
  lines.replaceChildren(...recurrenceField.value.split("\n").map((text) => {
    const comment = `${text.replace(/'[^']*'|"[^"]*"/g, (quoted) => " ".repeat(quoted.length))}#`.indexOf("#");
    const line = tagged("div", text.slice(0, comment));
    line.append(tagged("span", text.slice(comment)));
    return line;
  }));
}

function showMessages({ error, line, warnings = [] }) {
  const texts = [error, ...warnings].filter(Boolean).flatMap((message) => message.split("\n"));
  // An excerpt must not wrap, or its carets would point elsewhere.
  messages.replaceChildren(...texts.map((text) => tagged("div", text, /^ {4}(?!fix:)/.test(text) ? "excerpt" : "")));
  [...lines.children].forEach((each, k) => each.classList.toggle("faulty", k + 1 === line));
  messages.hidden = !messages.textContent;
  messages.classList.toggle("error", Boolean(error));
}

// Fields that stay are left alone, so that the one being typed in keeps its cursor.
function showFields(group, wanted, store) {
  const labels = wanted.map(({ key, name, hint = "", description = "" }) => {
    let label = [...group.children].find((each) => each.dataset.key === String(key));
    if (!label) {
      label = document.createElement("label");
      const input = Object.assign(document.createElement("input"), { spellcheck: false, autocapitalize: "off" });
      input.value = Object.hasOwn(store, key) ? store[key] : "";
      input.addEventListener("input", () => {
        store[key] = input.value;
        update();
      });
      label.dataset.key = key;
      label.append("", input);
    }
    label.firstChild.data = `${name} =`;
    label.title = description;
    Object.assign(label.lastChild, { name, placeholder: hint });
    return label;
  });
  for (const label of [...group.children]) if (!labels.includes(label)) label.remove();
  labels.forEach((label, k) => group.children[k] === label || group.insertBefore(label, group.children[k]));
}

// The code stays until the new code comes, and the mathematics while it is the same: both are slow to lay out.
function showPage(html) {
  const { content } = Object.assign(document.createElement("template"), { innerHTML: html });
  const mathematics = content.querySelector("#recurrence").innerHTML;
  const parts = ["header", "#working", "#board", "#data", ...(mathematics === shownMathematics ? [] : ["#recurrence"])];
  shownMathematics = mathematics;
  if (!explained) return shownPage.replaceChildren(content);
  shownPage.querySelector("main").className = content.querySelector("main").className;
  for (const part of parts) shownPage.querySelector(part).replaceWith(content.querySelector(part));
}

function showReply(reply) {
  if (reply.name) {
    fileName = reply.name;
    document.title = `${reply.name}: dpdsl play`;
    reply.sequences.forEach(({ text }, k) => (draft.sequences[k] ??= text));
    showFields(sequenceFields, reply.sequences.map(({ name }, key) => ({ key, name })), draft.sequences);
    showFields(paramFields, reply.params.map((each) => ({ ...each, key: each.name, hint: each.default })), draft.params);
  }
  showMessages(reply);
  shownPage.classList.toggle("stale", !reply.html);
  if (!reply.html) return;
  const [kept, top] = [explained?.leave(), scrollY];
  showPage(reply.html);
  explained = explain(kept, update);
  scrollTo(0, top);
}

// One round at a time: what is typed meanwhile goes in the next.
async function update() {
  draft.recurrence = recurrenceField.value;
  showLines();
  try {
    sessionStorage.setItem(home, JSON.stringify(draft));
  } catch {
    // It is full, and the server will say that the draft is too large.
  }
  isOutdated = true;
  if (shownPage.ariaBusy === "true") return;
  shownPage.ariaBusy = "true";
  try {
    while (isOutdated) await catchUp();
  } finally {
    shownPage.ariaBusy = "false";
  }
}

async function catchUp() {
  isOutdated = false;
  draft.open_tabs = explained?.openTabs() ?? [];
  const [sent, wantedCode] = [draft, [draft.recurrence, draft.params, draft.open_tabs[1]]].map((each) => JSON.stringify(each));
  const reply = await ask("tables", sent);
  const asking = reply.html && !isOutdated && wantedCode !== shownCode ? ask("code", sent) : null;
  showReply(reply);
  const code = await asking;
  if (!code) return;
  if (!code.html || code.html !== shownListings) explained.replaceCode(code.html, code.error);
  shownListings = code.html;
  shownCode = code.html && wantedCode;
}

function save(name, type, text) {
  const link = Object.assign(document.createElement("a"), { download: name, href: URL.createObjectURL(new Blob([text], { type })) });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

document.getElementById("save-recurrence").addEventListener("click", () =>
  save(`${fileName}.dp`, "application/octet-stream", recurrenceField.value));
document.getElementById("save-page").addEventListener("click", async () => {
  const reply = await ask("page", JSON.stringify(draft));
  showMessages(reply);
  if (reply.html) save(`${reply.name}.html`, "text/html", reply.html);
});
recurrenceField.addEventListener("input", update);
recurrenceField.value = draft.recurrence;
update();
