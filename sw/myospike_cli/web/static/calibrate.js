// The Calibrate view: the choice of gestures, the prompts, and the verdict.

import { drawGesture } from "./hand.js";
import { $, agreed, fill, idle, make, options, order, say, shape, short, submits } from "./page.js";

let latest, planned, chosen = [], own = [], prompting = false;

function plan() {
  return { gestures: chosen, rounds: Number($("rounds").value), hold_s: Number($("hold").value) };
}

async function start(again = []) {
  const { any, hold_s } = latest.trials;
  if (!$("rounds").reportValidity() || !$("hold").reportValidity()) return;
  const loses = plan().hold_s !== hold_s && any;
  if (loses && !(await agreed("Another hold needs new trials. Drop the finished ones?", "Drop them"))) return;
  const { gestures = [], wake = [] } = latest.model ?? {}, dropped = gestures.filter((name) => !chosen.includes(name));
  const also = dropped.some((name) => wake.includes(name)) ? " Its wake sequence goes too." : "";
  if (dropped.length && !(await agreed(`Drop ${dropped.join(", ")} from the model?${also}`, "Drop"))) return;
  order("prompt", { ...plan(), again });
}

function redo(name) {
  const { gestures, rounds, hold_s } = latest.trials;
  order("prompt", { gestures, rounds, hold_s, again: [name] });
}

function add() {
  const typed = $("own").value.trim(), known = [...Object.keys(latest.pictures), ...own];
  const name = known.find((other) => other.toLowerCase() === typed.toLowerCase()) ?? typed;
  if (name && !chosen.includes(name)) [chosen, own] = [[...chosen, name], [...own, name]];
  $("own").value = "";
  fill($("choices"), null, () => []);
}

$("start").onclick = () => start();
$("again").onclick = () => start(chosen);
submits($("adding"), add);
$("pause").onclick = () => order("stop", { what: "prompts" });
for (const button of document.querySelectorAll(".cancel")) button.onclick = () => order("stop", { what: "redo" });
$("wake").onchange = () => order("wake", { gestures: [...$("wake").children].map((step) => step.value).filter(Boolean) });
$("force").onclick = async () => (await order("force")) && $("verdict").focus();
$("write").onclick = () => order("write");

function drawPrompt({ trials: { now, hold_s }, pictures, fault }) {
  $("prompt").classList.toggle("resting", !now.acting);
  drawGesture($("prompt-picture"), now.gesture, pictures);
  say($("prompt-count"), `Trial ${now.number} of ${now.of}`);
  say($("prompt-word"), fault ? "Wait" : now.acting ? short(now.gesture, 20) : "Relax");
  const next = now.acting ? "Hold it, firmly but without strain." : `Next: ${now.gesture}`;
  say($("prompt-next"), fault ? "This trial starts again when the signal is back." : next);
  say($("prompt-left"), String(Math.max(Math.ceil(now.left_s), 1)));
  $("prompt-bar").value = now.left_s / hold_s;
}

function drawChoices({ trials, pictures, verdict }) {
  const settings = JSON.stringify([trials.gestures, trials.rounds, trials.hold_s]);
  if (planned !== settings) {
    [planned, chosen, own] = [settings, trials.gestures, [...own, ...trials.gestures]];
    [$("rounds").value, $("hold").value] = [trials.rounds, trials.hold_s];
  }
  const names = [...new Set([...Object.keys(pictures), ...own])];
  fill($("choices"), [names, planned], () => names.map((name) => {
    const box = make("input", { type: "checkbox", ariaLabel: name, checked: chosen.includes(name) });
    box.onchange = () => (chosen = box.checked ? [...chosen, name] : chosen.filter((n) => n !== name));
    const picture = drawGesture(shape("svg", { class: "hand", "aria-hidden": true }), name, pictures);
    return make("label", { className: "tile" }, picture, box, short(name, 20));
  }));
  const { rounds, hold_s } = plan();
  const done = (name) => trials.kept.includes(name) ? rounds : (hold_s === trials.hold_s && trials.finished[trials.gestures.indexOf(name)]) || 0;
  const missing = chosen.reduce((sum, name) => sum + Math.max(rounds - done(name), 0), 0);
  const begun = chosen.some(done), same = planned === JSON.stringify(Object.values(plan()));
  const action = missing ? `${begun ? "Go on" : "Start"} (${Math.round(2 * missing * hold_s)} s)` : "Calibrate";
  say($("start"), missing || !same || !(verdict || trials.kept.length) ? action : "");
  $("start").disabled = !chosen.length;
  $("again").hidden = !begun;
}

function graded(grade) {
  if (grade === "good") return "✓ good";
  if (grade === "weak") return "⚠ too weak: relax fully, then make it more firmly";
  if (grade === "uneven") return "⚠ its trials differ: check the electrodes, and make it the same way each time";
  if (grade === "off scale") return "⚠ the unit or gain is not this model's: start the studio with no model";
  if (grade === "late") return "⚠ the muscles lag the prompts: start and stop as soon as you are asked";
  return `⚠ too ${grade}: make the two more different`;
}

function drawResults({ trials, verdict, model, port, busy }) {
  $("results").hidden = !(model || trials.any);
  const refused = verdict?.in_use ? "⚠ In use, though it did not pass" : "⚠ Not good enough yet";
  say($("verdict"), verdict ? (verdict.accepted ? "✓ The calibration is good" : refused) : busy || (trials.unfinished ? "Finished trials" : "The model's gestures"));
  fill($("grades"), [trials, verdict], () => trials.gestures.map((name, index) => {
    const grade = verdict && Object.hasOwn(verdict.gestures, name) && verdict.gestures[name];
    const kept = trials.kept.includes(name), count = `${trials.finished[index]} of ${trials.rounds}`;
    const words = kept && (!grade || grade === "good") ? "as it was saved" : grade ? graded(grade) : count;
    const again = make("button", { ariaLabel: `Redo ${name}`, onclick: () => redo(name) }, "Redo");
    again.hidden = !(kept || trials.finished[index]);
    const cell = make("td", { className: grade && grade !== "good" ? "bad" : "" }, words);
    return make("tr", {}, make("th", {}, name), cell, make("td", {}, again));
  }));
  fill($("left-out"), verdict, () => Object.entries(verdict?.bad_channels ?? {}).map(([name, fault]) =>
    make("li", { className: "bad" }, `⚠ ${name} is ${fault}, so it is left out. Check its electrode.`)));
  $("force").hidden = !verdict || verdict.in_use;
  $("to-try").hidden = !model;
  $("write").hidden = !(model && port);
  $("waking").hidden = !model?.gestures.length;
  if (!model) return;
  const steps = Math.max(model.wake.length, $("wake").children.length, 3);
  fill($("wake"), [model.gestures, steps], () => Array.from({ length: steps }, (_, step) =>
    options(make("select", { ariaLabel: `Wake gesture ${step + 1}` }), model.gestures, model.wake[step], "none")));
  if (idle($("wake"))) [...$("wake").children].forEach((select, step) => (select.value = model.wake[step] ?? ""));
  say($("wakes"), model.wake.length ? `Wakes on ${model.wake.join(", ")}.` : "Always awake.");
}

export function draw(frame) {
  latest = frame;
  const was = prompting;
  prompting = Boolean(frame.trials.now);
  $("prompt").hidden = !prompting;
  $("planning").hidden = prompting;
  for (const button of document.querySelectorAll(".cancel")) button.hidden = !(frame.model && frame.trials.unfinished);
  if (prompting) {
    drawPrompt(frame);
    if (!was) $("pause").focus();
  } else {
    drawChoices(frame);
    drawResults(frame);
    if (was) $($("results").hidden ? "start" : "verdict").focus();
  }
}
