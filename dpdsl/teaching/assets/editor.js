// The editor of `dpdsl play`. It sends its fields after each change, and puts the answer in place of the page.

const [recurrenceField, lineNumbers, messages, shownPage, sequenceFields, paramFields] =
  ["recurrence-field", "line-numbers", "messages", "page", "sequence-fields", "param-fields"]
    .map((id) => document.getElementById(id));
const home = location.pathname.replace(/\/?$/, "/");
// A reload keeps what was typed. Params and sequences outlive their fields, which a half-typed line can remove.
const draft = JSON.parse(sessionStorage.getItem(home) ?? document.getElementById("draft").textContent);
let fileName = "recurrence";
let explained = null;
let isAsking = false;

async function ask(route, body) {
  try {
    const response = await fetch(home + route, { method: "POST", body });
    return response.ok ? await response.json() : { error: await response.text() };
  } catch {
    return { error: "dpdsl play does not answer. You can still download the recurrence." };
  }
}

function showMessages({ error, warnings = [] }) {
  messages.textContent = [error, ...warnings].filter(Boolean).join("\n");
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
  shownPage.innerHTML = reply.html;
  explained = explain(kept, update);
  scrollTo(0, top);
}

// One request at a time: what is typed meanwhile goes in the next.
async function update() {
  draft.recurrence = recurrenceField.value;
  draft.open_tabs = explained?.openTabs() ?? [];
  lineNumbers.textContent = draft.recurrence.split("\n").map((_, k) => k + 1).join("\n");
  sessionStorage.setItem(home, JSON.stringify(draft));
  if (isAsking) return;
  isAsking = true;
  shownPage.ariaBusy = "true";
  const sent = JSON.stringify(draft);
  const reply = await ask("answer", sent);
  const isOutdated = sent !== JSON.stringify(draft);
  isAsking = false;
  if (isOutdated) update();
  else shownPage.ariaBusy = "false";
  showReply(reply);
}

function save(name, type, text) {
  const link = Object.assign(document.createElement("a"), { download: name, href: URL.createObjectURL(new Blob([text], { type })) });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

document.getElementById("save-recurrence").addEventListener("click", () =>
  save(`${fileName}.dp`, "application/octet-stream", recurrenceField.value));
document.getElementById("save-page").addEventListener("click", async () => {
  const reply = await ask("download", JSON.stringify(draft));
  showMessages(reply);
  if (reply.html) save(`${reply.name}.html`, "text/html", reply.html);
});
recurrenceField.addEventListener("input", update);
recurrenceField.addEventListener("scroll", () => (lineNumbers.scrollTop = recurrenceField.scrollTop));
recurrenceField.value = draft.recurrence;
update();
