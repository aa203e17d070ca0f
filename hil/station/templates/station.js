// The server draws the panel. This only fetches it, and sends what is typed.
const panel = document.getElementById("panel");
const field = document.getElementById("text");
const trouble = document.getElementById("trouble");
const LOST = "The station does not answer. If it was restarted, open the address that it printed.";

// Kept for this port alone, so that the way back from the other pages needs no token.
const given = new URLSearchParams(location.search).get("token");
if (given) localStorage.setItem("token", given);

let queue = Promise.resolve();
const drawn = {};

function tell(text) {
  trouble.textContent = text;
  trouble.hidden = !text;
}

// Only the parts that have changed are replaced, so that a button keeps its focus.
function show({ turn, html, simulated }) {
  const fresh = document.createElement("template");
  fresh.innerHTML = html;
  for (const part of [...fresh.content.children]) {
    if (drawn[part.id] !== part.innerHTML) {
      document.getElementById(part.id).innerHTML = drawn[part.id] = part.innerHTML;
    }
  }
  panel.dataset.turn = turn;
  document.title = (simulated ? "SIMULATED " : "") + document.querySelector("h1").textContent;
  if (document.activeElement === document.body) field.focus({ preventScroll: true });
}

// One at a time and in order, as a scanner types faster than the server answers.
function request(path, options) {
  queue = queue.then(async () => {
    try {
      const reply = await fetch(path, { ...options, signal: AbortSignal.timeout(5000) });
      if (!reply.ok) return tell(await reply.text());
      show(await reply.json());
      if (options || trouble.textContent === LOST) tell("");
    } catch {
      tell(LOST);
    }
  });
  return queue;
}

function send(action, text) {
  const body = JSON.stringify({ action, text, turn: Number(panel.dataset.turn) });
  const headers = { "X-Token": localStorage.getItem("token") ?? "" };
  request("/act", { method: "POST", headers, body });
  field.focus({ preventScroll: true });
}

document.getElementById("entry").addEventListener("submit", (event) => {
  event.preventDefault();
  // A scanner may end a code with two Enters, and a stray one must answer nothing.
  if (field.value.trim()) send("enter", field.value);
  field.value = "";
});

panel.addEventListener("click", ({ target }) => {
  if (target.dataset.action) send(target.dataset.action, target.dataset.text ?? "");
});

// A scan goes into the field, wherever the focus was. Its Enter must not press a button.
document.addEventListener("keydown", (event) => {
  const printable = event.key.length === 1 && event.key !== " " && !event.ctrlKey && !event.metaKey;
  if (printable) field.focus({ preventScroll: true });
});

(async function poll() {
  await request("/panel");
  setTimeout(poll, 400);
})();
