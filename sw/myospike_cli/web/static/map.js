// The map. Distances are in limits, so each place has a ring of radius 1.
// A plane cannot keep them all. It keeps the short ones best, and the dot's from its nearest place.

import { $, fill, say, set, shape, short } from "./page.js";

const between = ([x, y], [u, v]) => Math.hypot(x - u, y - v);
const around = ([x, y], radius, turns) => [x + radius * Math.cos(2 * Math.PI * turns), y + radius * Math.sin(2 * Math.PI * turns)];
let places = [], seen;

function laidOut(apart) {
  const found = apart.map((row, index) => around([0, 0], row[0], index / apart.length));
  const least = Math.min(...apart.flat().filter(Boolean));
  for (let eagerness = 100; eagerness > 0.02; eagerness *= 0.97) {
    found.forEach((one, row) => found.slice(0, row).forEach((other, column) => {
      const [wanted, now] = [apart[row][column], between(one, other) || 1e-9];
      const share = (Math.min(eagerness * (least / wanted) ** 2, 1) * (now - wanted)) / now / 2;
      for (const axis of [0, 1]) {
        const step = share * (other[axis] - one[axis]);
        [one[axis], other[axis]] = [one[axis] + step, other[axis] - step];
      }
    }));
  }
  return found;
}

/** Of the points at the right distance from the nearest place, the one that suits the others best. */
function dot(away, nearest) {
  const error = (point) => places.reduce((sum, place, index) => {
    const shown = between(point, place);
    return sum + (shown / (away[index] || 1) - 1) ** 2 + (shown < 1 && away[index] > 1);
  }, 0);
  const points = Array.from({ length: 48 }, (_, turn) => around(places[nearest], away[nearest], turn / 48));
  return points.reduce((best, point) => (error(point) < error(best) - 1e-9 ? point : best));
}

function drawPlaces({ apart, names }) {
  places = laidOut(apart);
  const [[left, right], [top, bottom]] = [0, 1].map((axis) => [Math.min, Math.max].map((end) => end(...places.map((own) => own[axis]))));
  const scale = Math.min(296 / (right - left + 2.3), 256 / (bottom - top + 2.3));
  seen = ([x, y]) => [scale * (x - (left + right) / 2), scale * (y - (top + bottom) / 2)];
  const centres = places.map(seen), taken = [];
  const labels = centres.map(([x, y], index) => {
    y -= 12;
    while (taken.some(([u, v]) => Math.abs(x - u) < 50 && Math.abs(y - v) < 14)) y += 7;
    taken.push([x, y]);
    return shape("text", { x, y }, short(names[index], 10));
  });
  const discs = (kind, r) => centres.map(([cx, cy]) => shape("circle", { class: kind, cx, cy, r }));
  return [...discs("limit", scale), ...discs("place", 2.5), ...labels, shape("circle", { id: "dot", r: 6 })];
}

export function drawMap({ model, fault, trying: { away, latest } }) {
  if (($("mapping").hidden = !model.apart.length)) return;
  fill($("map"), [model.apart, model.names], () => drawPlaces(model));
  const known = away.length && !fault, nearest = away.indexOf(Math.min(...away)), outside = known && away[nearest] > 1;
  model.names.forEach((name, index) => $("map").children[index].classList.toggle("chosen", name === latest.label));
  $("map").classList.toggle("outside", Boolean(outside));
  set($("dot"), { visibility: known ? "visible" : "hidden" });
  const words = outside ? "Outside every ring: nothing matches." : `Nearest to ${short(model.names[nearest] ?? "", 20)}.`;
  say($("whereabouts"), known ? words : "No signal.");
  if (!known) return;
  const [x, y] = seen(dot(away, nearest)), beyond = Math.max(Math.abs(x) / 140, Math.abs(y) / 120, 1);
  $("dot").style.translate = `${x / beyond}px ${y / beyond}px`;
}
