// What can be opened, and keeping what was changed. A draft has an `id` in the menu, and a `time` once it is changed.

const [menu, discardButton, unkeptNote] = ["menu", "discard", "unkept"].map((id) => document.getElementById(id));
const home = location.pathname.replace(/\/?$/, "/");
const choices = JSON.parse(document.getElementById("choices").textContent);
const opening = { ...choices.opening, id: "command line" };
const shipped = Object.entries(choices.shipped).map(([id, recurrence]) => ({ id, recurrence, params: {}, sequences: [] }));
const drafts = new Map(choices.drafts.map((kept) => [kept.id, kept]));
const DATES = new Intl.DateTimeFormat([], { month: "short", day: "numeric", hour: "numeric", minute: "2-digit" });
const PAUSE_MILLISECONDS = 300; // in the typing
const ownIds = new Set(); // another tab may have opened the same draft, so each writes under ids of its own
let unsent = null;

async function ask(route, body, options) {
  try {
    const response = await fetch(home + route, { method: "POST", body: JSON.stringify(body), ...options });
    return response.ok ? await response.json() : { error: await response.text() };
  } catch {
    return { error: "dpdsl play does not answer. You can still download the recurrence." };
  }
}

function showMenu(current) {
  const title = ({ recurrence, time }) => (nameIn(recurrence) ?? "unnamed") + (time ? `, draft of ${DATES.format(1000 * time)}` : "");
  const groups = { "Command line": [opening], Drafts: [...drafts.values()].sort((a, b) => b.time - a.time), Shipped: shipped };
  menu.replaceChildren(...Object.entries(groups).filter(([, members]) => members.length).map(([label, members]) => {
    const group = Object.assign(document.createElement("optgroup"), { label });
    group.append(...members.map((member) => new Option(title(member), member.id)));
    return group;
  }));
  menu.value = current.id;
  discardButton.hidden = !current.time;
}

const chosenInMenu = () => [opening, ...drafts.values(), ...shipped].find(({ id }) => id === menu.value);

// Gives the draft an id of this tab's, and sends it once the typing pauses.
function keep(draft) {
  if (!ownIds.has(draft.id)) {
    draft.replaces = drafts.delete(draft.id) ? draft.id : null;
    ownIds.add((draft.id = crypto.randomUUID()));
  }
  draft.time = Date.now() / 1000;
  drafts.set(draft.id, draft);
  if (unsent && unsent.draft.id !== draft.id) sendUnsent();
  clearTimeout(unsent?.timer);
  const later = () => {
    showMenu(draft);
    sendUnsent();
  };
  unsent = { draft, timer: setTimeout(later, PAUSE_MILLISECONDS) };
}

async function sendUnsent() {
  if (!unsent) return;
  const { draft, timer } = unsent;
  clearTimeout(timer);
  unsent = null;
  const keeping = ask("keep", draft, { keepalive: true }); // which outlives the tab
  delete draft.replaces;
  const { error } = await keeping;
  Object.assign(unkeptNote, { hidden: !error, textContent: `This draft is not kept: ${error}` });
}

async function discard(draft) {
  await sendUnsent();
  drafts.delete(draft.id);
  await ask("discard", draft);
}

addEventListener("beforeunload", (event) => unkeptNote.hidden || event.preventDefault());
