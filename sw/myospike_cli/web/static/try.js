// The Try view: the decision, the hand, the map, the spikes, and the editor of poses.

import { drawPose, motorName } from "./hand.js";
import { drawMap } from "./map.js";
import { $, colour, fill, idle, make, order, percent, say } from "./page.js";

const COLUMNS = 300;
let stages = [], pose = [];

const own = (table, name) => (Object.hasOwn(table ?? {}, name) ? table[name] : undefined);
const edit = (more) => order("pose", { gesture: $("posed").value, pose, ...more });

$("steadiness").onchange = () => order("steady", { level: $("steadiness").value });
$("travel").onchange = () => $("travel").reportValidity() && edit({ travel_s: $("travel").valueAsNumber });

export function take({ trying }) {
  stages = (trying?.raster ?? []).map(({ neurons, columns }, index) => {
    const before = stages[index]?.neurons === neurons ? stages[index].columns : [];
    const added = columns.map((hex) => (hex.match(/../g) ?? []).map((byte) => parseInt(byte, 16)));
    return { neurons, columns: [...before, ...added].slice(-COLUMNS) };
  });
}

function drawRasters() {
  fill($("rasters"), stages.map((stage) => stage.neurons), () => stages.flatMap(({ neurons }, index) => [
    make("p", {}, index ? `Layer: ${neurons} neurons` : `Encoder: ${neurons} inputs`),
    make("canvas", { width: COLUMNS, height: neurons, role: "img", ariaLabel: "A dot for each spike" }),
  ]));
  $("rasters").querySelectorAll("canvas").forEach((canvas, index) => {
    const pen = canvas.getContext("2d"), { neurons, columns } = stages[index];
    pen.clearRect(0, 0, COLUMNS, neurons);
    pen.fillStyle = colour("accent");
    columns.forEach((bytes, column) => {
      for (let neuron = 0; neuron < neurons; neuron++) {
        if (bytes[neuron >> 3] & (128 >> (neuron & 7))) pen.fillRect(COLUMNS - columns.length + column, neuron, 1, 1);
      }
    });
  });
}

function drawMeters({ model, trying: { latest, confidence } }) {
  const values = !model.gestures.length;
  const rows = model.names.map((name, index) => [name, values ? latest[name] : confidence[index] ?? 0]);
  if ("speed" in latest || $("confidence").querySelector(".apart")) rows.push(["Speed", latest.speed ?? 0]);
  fill($("confidence"), rows.map(([name]) => name), () => rows.map(([name], index) =>
    make("tr", { className: index === model.names.length ? "apart" : "" }, make("th", {}, name),
      make("td", {}, make("progress", { ariaLabel: name, hidden: values })), make("td"))));
  [...$("confidence").rows].forEach((row, index) => {
    const [name, value] = rows[index];
    row.classList.toggle("chosen", index < model.names.length && name === latest.label);
    row.cells[1].firstChild.value = values ? 0 : value;
    say(row.cells[2], values ? value?.toPrecision(3) ?? "–" : percent(value));
  });
}

function state({ model, fault, trying: { latest, status } }) {
  if (fault || status) return `⚠ ${fault ? "No signal" : status.startsWith("UNFAMILIAR") ? "Unfamiliar" : "A fault"}, so the hand holds still.`;
  if (latest.awake === 0) return `☾ To wake it, make ${model.wake.join(", then ")}.`;
  return model.wake.length ? "✓ Awake, and decoding" : "✓ Decoding";
}

function motorRow(motor, hand) {
  const name = `${motor + 1}: ${motorName(motor, hand)}`;
  const slider = make("input", { type: "range", min: 0, max: 1, step: "0.01", ariaLabel: `Motor ${name}` });
  const box = make("input", { type: "checkbox", ariaLabel: `Hold motor ${motor + 1}` });
  slider.oninput = () => (pose[motor] = slider.valueAsNumber);
  box.oninput = () => (pose[motor] = box.checked ? "hold" : slider.valueAsNumber);
  slider.onchange = box.onchange = () => edit();
  const cells = [slider, "", make("label", {}, box, "hold")].map((inside) => make("td", {}, inside));
  return Object.assign(make("tr", {}, make("th", {}, name), ...cells), { slider, box });
}

function drawEditor({ model: { gestures, hand }, hand_file }) {
  if (($("posing").hidden = !gestures.length)) return;
  if (hand_file) $("hand-file").firstChild.defaultValue = hand_file;
  fill($("posed"), gestures, () => gestures.map((name) => new Option(name, name)));
  const gesture = $("posed").value, motors = [...Array(hand.motors).keys()];
  fill($("sliders"), motors.map((motor) => motorName(motor, hand)), () => motors.map((motor) => motorRow(motor, hand)));
  if (idle($("sliders")) && idle($("travel"))) {
    pose = [...(own(hand.poses, gesture) ?? motors.map(() => "hold"))];
    $("travel").value = typeof hand.travel_s === "number" ? hand.travel_s : own(hand.travel_s, gesture) ?? 1;
  }
  const shown = pose.map((share, motor) => (share === "hold" ? hand.start?.[motor] ?? hand.start ?? 0 : share));
  [...$("sliders").rows].forEach(({ slider, box, cells }, motor) => {
    [slider.value, box.checked] = [shown[motor], pose[motor] === "hold"];
    slider.classList.toggle("held", box.checked);
    say(cells[2], box.checked ? "–" : percent(pose[motor]));
  });
  drawPose($("pose-picture"), shown, hand);
}

export function draw(frame) {
  const { trying, model } = frame;
  document.querySelector(".no-model").hidden = Boolean(trying);
  document.querySelector(".has-model").hidden = !trying;
  if (!trying) return;
  say($("label"), model.gestures.length ? trying.text : "Values");
  say($("state"), state(frame));
  $("state").className = state(frame).startsWith("⚠") ? "bad" : "";
  drawMeters(frame);
  $("steadying").hidden = !model.steadiness;
  if (idle($("steadying"))) $("steadiness").value = model.steadiness;
  if (trying.pose.length) drawPose($("hand"), trying.pose, model.hand);
  const motors = `Motors: ${trying.pose.map((share) => Math.round(100 * share)).join(" · ")}`;
  say($("motors"), trying.pose.length ? motors : "The hand file does not suit this model.");
  const poseless = model.gestures.filter((name) => !own(model.hand.poses, name));
  say($("poseless"), poseless.length && `⚠ No pose for ${poseless.join(", ")}, so it moves nothing. Edit the poses to give it one.`);
  const board = frame.port === "sim" ? "The simulated board" : "The board";
  say($("decider"), trying.on_board ? `${board} decides. The spikes, bars and map are the golden model's.` : "This computer decides, as the chip would.");
  drawMap(frame);
  drawRasters();
  drawEditor(frame);
}
