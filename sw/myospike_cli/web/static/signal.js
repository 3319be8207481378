// The Signal view: traces, the ring of electrodes, and advice.

import { $, colour, fill, make, order, say, set, shape, short } from "./page.js";

const SHOWN_S = 5;
const ADVICE = {
  flat: "is flat. Check its lead, and press the electrode onto the skin.",
  railed: "is stuck at its limit. Put the electrode and the reference back on.",
  noisy: "is noisy. Wet or clean the skin under it, and fix its cable down.",
  hum: "has mains hum. Improve its contact, and move away from chargers.",
};
let columns = [], peaks = [];
let reach = 0; // from a lane's zero to its top, in the signal's unit

$("spoil").onchange = (event) => order("spoil", { fault: event.target.value || null });

export function take({ signal }) {
  if (!signal.trace) return;
  columns = [...columns, ...signal.trace].slice(-Math.round(SHOWN_S * signal.columns_hz));
  // The scale leaves room above rest, and for the strongest gesture of the last 15 s or so.
  const sound = signal.levels.filter((_, channel) => !signal.marks[channel]).sort((a, b) => a - b);
  peaks = [...peaks.slice(-400), (signal.envelope ? 1.2 : 2.5) * (sound.at(-1) ?? 0)];
  reach = Math.max(...peaks, signal.envelope ? 0 : 10 * (sound[0] ?? 0)) || 1;
}

function drawTraces({ channels, signal }) {
  const canvas = $("traces"), scale = devicePixelRatio;
  canvas.style.setProperty("--lanes", channels.length);
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  Object.assign(canvas, { width: width * scale, height: height * scale });
  const pen = canvas.getContext("2d"), lane = height / channels.length, left = Math.min(130, width / 3);
  const step = (width - left) / (SHOWN_S * signal.columns_hz);
  pen.scale(scale, scale);
  pen.font = "600 16px system-ui, sans-serif";
  pen.textBaseline = "middle";
  channels.forEach((name, channel) => {
    const middle = (channel + 0.5) * lane, mark = signal.marks[channel];
    const share = (value) => (signal.envelope ? (1.8 * value) / reach - 0.9 : value / reach);
    const y = (value) => middle - (lane / 2) * Math.min(Math.max(share(value), -1), 1);
    pen.fillStyle = colour(mark ? "bad" : "ink");
    pen.fillText(`${mark && "⚠ "}${short(name, 12)}`, 0, middle, left - 10);
    pen.strokeStyle = colour(mark ? "bad" : "accent");
    pen.beginPath();
    columns.forEach((column, index) => {
      for (const value of column[channel]) pen.lineTo(width - (columns.length - index) * step, y(value));
    });
    pen.stroke();
  });
}

function drawRing({ channels, signal }) {
  const size = Math.min(22, 215 / channels.length);
  fill($("ring"), channels, () => [
    shape("circle", { class: "arm", r: 76 }),
    ...channels.map((_, channel) => {
      const turn = (2 * Math.PI * channel) / channels.length;
      const at = (radius) => [radius * Math.sin(turn), -radius * Math.cos(turn)];
      const [[cx, cy], [x, y]] = [at(76), at(90 + size)];
      const disc = (kind) => shape("circle", { class: kind, cx, cy, r: size });
      return shape("g", {}, disc("pad"), disc("level"), shape("text", { x, y }, channel % Math.ceil(channels.length / 16) ? "" : channel + 1));
    }),
  ]);
  $("ring").querySelectorAll("g").forEach((group, channel) => {
    group.classList.toggle("marked", Boolean(signal.marks[channel]));
    set(group.children[1], { r: size * Math.sqrt(Math.min(((signal.envelope ? 1.2 : 2.5) * signal.levels[channel]) / reach, 1)) });
  });
}

let spoiled;

export function draw(frame) {
  const { channels, signal } = frame;
  $("no-signal").hidden = Boolean(signal.trace);
  $("has-signal").hidden = !signal.trace;
  if (!signal.trace) return;
  $("spoiling").hidden = !frame.synthetic;
  if (spoiled !== (spoiled = frame.spoiled)) $("spoil").value = spoiled;
  $("advice").hidden = Boolean(frame.fault);
  say($("scale"), `${signal.envelope ? "envelopes, each from 0 to " : "each lane ±"}${Number(reach.toPrecision(2))}`);
  drawTraces(frame);
  drawRing(frame);
  fill($("advice"), [signal.marks, signal.doubt], () => {
    const marked = channels.map((name, index) => [name, signal.marks[index]]).filter(([, mark]) => mark);
    const clear = !marked.length && "✓ No channel is flat, stuck, humming, or far noisier than the others.";
    const last = [signal.doubt || clear].filter(Boolean).map((words) => make("li", {}, words));
    return [...marked.map(([name, mark]) => make("li", { className: "bad" }, `⚠ ${name} ${ADVICE[mark]}`)), ...last];
  });
}
