// The editor of `dpdsl play`. It sends its draft after each change, and puts the answer in place of the page.

const shownPage = document.getElementById("page");
const reloaded = JSON.parse(sessionStorage.getItem(home));
let draft = null;
let namedText = ""; // the draft's latest text that had a header
let hasBorrowedInputs = false; // from the recurrence before
let explained = null;
let isOutdated = false;
let shownCode = null; // what the code on show was written for
let codeTimer = null;

const overrides = () => new Map(Object.entries(draft.params).filter(([, text]) => text.trim()));

// A draft without inputs takes those on show, where their names and kinds are the same.
function openDraft(chosen) {
  sendUnsent();
  hasBorrowedInputs = !chosen.inputs;
  draft = structuredClone({ inputs: draft?.inputs, open_tabs: [], ...chosen });
  recurrenceField.value = namedText = draft.recurrence;
  showMenu(draft);
  update();
}

// Params belong to one recurrence, and give way to a default that is typed after them.
function changeText(text) {
  const [name, earlierName] = [text, namedText].map(nameIn);
  if (name && earlierName && name !== earlierName && text.replace(HEADER, "") !== namedText.replace(HEADER, "")) {
    if (draft.time) keep({ ...draft, recurrence: namedText });
    draft = { ...draft, id: null, params: {}, inputs: { ...draft.inputs } };
    hasBorrowedInputs = true;
  } else if (name) {
    const [defaults, earlier] = [text, namedText].map(defaultsIn);
    for (const param of Object.keys(draft.params)) if (defaults.get(param) !== earlier.get(param)) delete draft.params[param];
  }
  if (name) namedText = text;
  draft.recurrence = text;
  changed();
}

const changeIn = (fields) => (key, text) => {
  draft[fields][key] = text;
  changed();
};

function changed() {
  update();
  if (draft.recurrence.trim()) keep(draft);
}

// The code and the mathematics stay until new ones come.
function showPage(html) {
  const { content } = Object.assign(document.createElement("template"), { innerHTML: html });
  if (!explained) return shownPage.replaceChildren(content);
  shownPage.querySelector("main").className = content.querySelector("main").className;
  for (const part of ["header", "#working", "#board", "#data"]) shownPage.querySelector(part).replaceWith(content.querySelector(part));
}

function showReply(reply) {
  if (reply.name) {
    document.title = `${reply.name}: dpdsl play`;
    showFields(inputFields, reply.sequences, draft.inputs, changeIn("inputs"));
    showFields(paramFields, reply.params, draft.params, changeIn("params"));
  }
  showMessages(reply);
  shownPage.classList.toggle("stale", !reply.html);
  if (!reply.html) return;
  const [top, kept] = [scrollY, explained?.leave() ?? reloaded?.place];
  showPage(reply.html);
  explained = explain(kept, update);
  scrollTo(0, top);
}

// One round at a time: what is typed meanwhile goes in the next.
async function update() {
  showLines(overrides());
  clearTimeout(codeTimer);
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
  const [asked, mayDropInputs] = [draft, hasBorrowedInputs];
  isOutdated = hasBorrowedInputs = false;
  draft.open_tabs = explained?.openTabs() ?? reloaded?.openTabs ?? [];
  const reply = await ask("tables", draft);
  if (draft !== asked) return;
  if (reply.name && reply.error && mayDropInputs) {
    [draft.inputs, isOutdated] = [{}, true]; // the examples will suit it
    return;
  }
  if (reply.name && draft.sequences.length) {
    draft.inputs = { ...Object.fromEntries(reply.sequences.map(({ key, text }) => [key, text])), ...draft.inputs };
    draft.sequences = [];
  }
  showReply(reply);
  if (!reply.html || isOutdated) return;
  // Code that is out of sight waits for a pause in the typing, so that it delays no table.
  const isInSight = document.getElementById("code").getBoundingClientRect().top < innerHeight;
  if (isInSight || !shownCode) await updateCode();
  else codeTimer = setTimeout(updateCode, PAUSE_MILLISECONDS);
}

async function updateCode() {
  const wanted = () => JSON.stringify([draft.recurrence, draft.params, draft.open_tabs[1]]);
  const asked = wanted();
  if (asked === shownCode) return;
  const reply = await ask("code", draft);
  if (asked !== wanted()) return;
  explained.replaceCode(reply);
  shownCode = reply.html && asked;
}

function save(name, type, text) {
  const link = Object.assign(document.createElement("a"), { download: name, href: URL.createObjectURL(new Blob([text], { type })) });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

// A param that cannot be written into the text goes under it as a comment, as all do if the text has an error.
async function saveRecurrence() {
  const typed = overrides();
  const { text = draft.recurrence, unwritten = [...typed.keys()] } = typed.size ? await ask("recurrence", draft) : {};
  const comments = unwritten.map((name) => `# Run with -p ${name}=${typed.get(name).trim().replace(/.*[\s;(].*/, '"$&"')}\n`);
  save(`${nameIn(text) ?? "recurrence"}.dp`, "application/octet-stream", [text, ...comments].join("\n"));
}

async function savePage() {
  const reply = await ask("page", draft);
  showMessages(reply);
  if (reply.html) save(`${reply.name}.html`, "text/html", reply.html);
}

function remember() {
  sendUnsent();
  const [place, openTabs] = explained ? [explained.place(), explained.openTabs()] : [reloaded?.place, reloaded?.openTabs];
  sessionStorage.setItem(home, JSON.stringify({ draft, place, openTabs }));
}

document.getElementById("save-recurrence").addEventListener("click", saveRecurrence);
document.getElementById("save-page").addEventListener("click", savePage);
recurrenceField.addEventListener("input", () => changeText(recurrenceField.value));
menu.addEventListener("change", () => openDraft(chosenInMenu()));
discardButton.addEventListener("click", () => confirm("Discard this draft?") && discard(draft).then(() => openDraft(opening)));
addEventListener("pagehide", remember);
document.addEventListener("visibilitychange", remember); // a phone may end a hidden tab without a word

if (reloaded?.draft.time) keep(reloaded.draft);
openDraft(reloaded?.draft ?? choices.drafts.find((kept) => kept.resumes) ?? opening);
