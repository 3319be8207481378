// The Test view: a cursor, its target, and the measures.

import { $, agreed, fill, make, options, order, percent, say, set, short } from "./page.js";

const WAYS = { left: "←", right: "→", up: "↑", down: "↓" };
const MEASURES = {
  completed: ["Completion rate", percent],
  time_s: ["Time to target", (x) => `${x.toFixed(1)} s`],
  overshoots: ["Overshoots a target", (x) => x.toFixed(2)],
  path_efficiency: ["Path efficiency", percent],
  throughput_bits_s: ["Throughput", (x) => `${x.toFixed(2)} bits/s`],
};
let running = false, unsaved = false;

const chosen = () => Object.fromEntries(
  [...$("ways").querySelectorAll("select")].filter((own) => own.value).map((own) => [own.name, own.value]));

$("aim").onclick = async () => {
  if (running) return order("stop", { what: "test" });
  if (!$("targets").reportValidity() || (unsaved && !(await agreed("The last scores are not saved. Drop them?", "Drop them")))) return;
  order("aim", { gestures: chosen(), targets: Number($("targets").value) });
};

function task({ test, trying, fault, model, trials }) {
  if (!test?.now) return test ? `Finished ${test.finished} of ${test.of} targets.` : "Bring the dot into each ring, and rest there for a second.";
  if (trials.now) return "Paused until the prompts are over.";
  if (fault || trying.latest.status !== "READY") return "Paused until the signal is good.";
  if (trying.latest.awake === 0) return `Paused while asleep. To wake it, make ${model.wake.join(", then ")}.`;
  return `Target ${test.finished + 1} of ${test.of}: ${test.now.waiting ? "get ready" : "go"}`;
}

export function draw(frame) {
  const { test, trying } = frame, gestures = trying ? frame.model.gestures : [], now = test?.now;
  $("no-test").hidden = gestures.length > 1;
  if (($("has-test").hidden = gestures.length < 2)) return;
  fill($("ways"), gestures, () => Object.entries(WAYS).map(([name, arrow], index) => {
    const usual = index < 2 || gestures.length > 3 ? gestures[index] : "";
    return make("label", {}, `${arrow} ${name}`, options(make("select", { name }), gestures, usual, index > 1 && "none"));
  }));
  $("ways").disabled = $("targets").disabled = running = Boolean(now);
  if (running) for (const select of $("ways").querySelectorAll("select")) select.value = test.gestures[select.name] ?? "";
  for (const way of Object.keys(WAYS)) $(`way-${way}`).textContent = short(chosen()[way] ?? "", /left|right/.test(way) ? 9 : 30);
  unsaved = test?.finished && frame.unsaved.includes("test");
  const last = test?.finished ? (test.missed ? "⚠ Missed: the time ran out." : "✓ Reached.") : "Each has a limit of 15 s.";
  say($("clock"), now && !now.waiting ? `${Math.ceil(now.left_s)} s left` : last);
  say($("aim"), running ? "Stop" : "Start the test");
  say($("task"), task(frame));
  const at = ([x, y]) => ({ cx: 100 * x, cy: -100 * y });
  const [centre, r] = now && !now.waiting ? [at(now.target), 50 * now.width] : [{}, 0];
  set($("target"), { ...centre, r });
  set($("held"), { ...centre, r: r * (now?.held ?? 0) });
  set($("cursor"), at(now?.cursor ?? [0, 0]));
  $("scores").hidden = !test?.finished;
  fill($("measures"), test?.means, () => Object.entries(test?.means ?? {}).map(([key, value]) =>
    make("tr", {}, make("th", {}, MEASURES[key][0]), make("td", {}, value === null ? "–" : MEASURES[key][1](value)))));
}
