// Takes the server's frames. Shows what is wrong or running, and has the open view draw the rest.

import * as arm from "./arm.js";
import * as calibrate from "./calibrate.js";
import { $, fill, idle, make, offerSaving, order, say, submits } from "./page.js";
import * as signal from "./signal.js";
import * as test from "./test.js";
import * as trying from "./try.js";

const VIEWS = new Map(Object.entries({ signal, calibrate, try: trying, test }));
const GONE = "The studio has stopped. If you start it again, open the new address that it prints.";
const SILENT = "The studio does not answer. If it is suspended, type fg in its terminal.";
const CURES = {
  STALLED: "Check its cable and its power.",
  DAMAGED: "If this goes on, check the cable and the baud rate.",
  LATE: "If this goes on, close other programs.",
  BAD_ELECTRODE: "The Signal view shows its trace.",
  SILENT: "Check its cable and its power.",
};
const UNSAVED = { model: "the model", hand: "the poses", test: "the scores" };
let latest, socket, told, due = false, gone = false, silent = false, watching, dismissed = [];

const viewed = () => (VIEWS.has(location.hash.slice(1)) ? location.hash.slice(1) : "signal");

function inWords(fault) {
  const [, code, text] = /^([A-Z_]+): (.*?)\.?$/s.exec(fault) ?? [];
  return code ? `${code[0]}${code.slice(1).toLowerCase().replaceAll("_", " ")}: ${text}. ${CURES[code] ?? ""}` : fault;
}

function drawRunning({ busy, take, trials, test }, open) {
  const [view, what] = trials.now ? ["calibrate", "The prompts wait"] : test?.now ? ["test", "The target test waits"] : [open];
  const [started, stopped] = [take && $("end-take").hidden, !take && !idle($("end-take"))];
  $("running").hidden = !(busy || take || view !== open);
  say($("busy"), [busy && `${busy}…`, take && `● Recording to ${take}`].filter(Boolean).join(" "));
  say($("waiting"), view !== open && `${what} until you go back`);
  $("waiting").href = `#${view}`;
  say($("end-take"), take && "Stop recording");
  const recorder = $("taking").querySelector("button");
  if (started && !idle($("taking"))) $("end-take").focus();
  $("taking").hidden = Boolean(take);
  if (stopped) recorder.focus();
}

function draw() {
  due = false;
  const open = viewed();
  for (const link of document.querySelectorAll("nav a")) link.ariaCurrent = link.hash === `#${open}` ? "page" : null;
  for (const name of VIEWS.keys()) $(`view-${name}`).hidden = name !== open || !latest;
  const fault = gone ? GONE : silent && !latest?.busy ? SILENT : latest?.fault;
  const shown = fault || (!latest?.trials.now && latest?.trying?.status);
  $("fault").hidden = !shown;
  say($("fault-words"), shown && `⚠ ${inWords(shown)}`);
  if (!latest) return;
  const { source, channels, rate_hz, found_hz, folder } = latest;
  $("rating").hidden = !(found_hz && fault?.startsWith("WRONG_RATE"));
  if (idle($("rating"))) $("rate").value = Number(found_hz.toPrecision(2));
  const unsaved = latest.unsaved.filter((what) => what !== "test" || latest.test.finished).map((what) => UNSAVED[what]);
  const facts = [source, rate_hz && `${channels.length} channel${channels[1] ? "s" : ""} · ${rate_hz} Hz`, unsaved.length && `not saved: ${unsaved.join(", ")}`];
  say($("source"), facts.filter(Boolean).join(" · "));
  say(document.querySelector(".folder"), `Files go to ${folder}`);
  dismissed = dismissed.filter((notice) => latest.notices.includes(notice));
  const notices = latest.notices.filter((notice) => !dismissed.includes(notice));
  $("noticed").hidden = !notices.length;
  fill($("notices"), notices, () => notices.map((notice) => make("li", {}, notice)));
  drawRunning(latest, open);
  arm.draw(latest);
  VIEWS.get(open).draw({ ...latest, fault: fault || silent });
}

function redraw() {
  if (!due) requestAnimationFrame(draw);
  due = true;
  // Prompts and tests wait while no tab shows them.
  const seen = document.hidden ? "nothing" : viewed();
  if (socket.readyState === WebSocket.OPEN && told !== seen) socket.send((told = seen));
}

function connect() {
  [socket, told] = [new WebSocket(new URL("frames", location.href.replace(/^http/, "ws"))), null];
  socket.onmessage = ({ data }) => {
    for (latest of JSON.parse(data)) for (const view of VIEWS.values()) view.take?.(latest);
    gone = silent = false;
    clearTimeout(watching);
    watching = setTimeout(() => redraw((silent = true)), 3000);
    redraw();
  };
  socket.onclose = () => {
    gone = true;
    redraw();
    setTimeout(connect, 1000);
  };
}

offerSaving();
submits($("rating"), () => order("rate", { rate_hz: $("rate").valueAsNumber }));
$("end-take").onclick = () => order("stop", { what: "take" });
$("dismiss").onclick = () => (dismissed = latest.notices);
// The second click of two would land on whatever the first has put there.
addEventListener("click", (event) => {
  if (event.detail < 2 || !event.target.closest("button")) return;
  event.preventDefault();
  event.stopPropagation();
}, true);
for (const change of ["hashchange", "visibilitychange"]) addEventListener(change, redraw);
addEventListener("change", draw);
connect();
