// A drawn hand. Its joints are placed in three dimensions, and seen from the thumb's side.
// x runs towards the thumb, y up the fingers, and z out of the palm.

import { fill, set, shape } from "./page.js";

const FINGERS = [
  { base: [27, 88], bones: [33, 23, 17], spread: 0.14 },
  { base: [9, 93], bones: [36, 25, 18], spread: 0.02 },
  { base: [-9, 90], bones: [33, 23, 17], spread: -0.1 },
  { base: [-27, 82], bones: [26, 18, 15], spread: -0.26 },
];
const BENDS = [1.4, 1.7, 0.9]; // of a closed finger's joints, in radians
const THUMB = {
  open: [[20, 22, 4], [47, 42, 8], [68, 58, 8], [84, 74, 6]],
  half: [[20, 22, 4], [39, 42, 25], [38, 62, 46], [32, 80, 58]],
  closed: [[20, 22, 4], [38, 44, 24], [27, 62, 42], [6, 68, 44]],
};
// For each number of motors, a wrist's apart: the one that moves each finger, and then the thumb.
const MOVERS = [[], [0, 0, 0, 0, 0], [0, 0, 0, 0, 1], [0, 1, 1, 1, 2], [0, 1, 2, 2, 3]];
const PARTS = ["index", "middle", "ring", "little", "thumb"];
// The gestures that are clearer from another side, or that bend the wrist.
const VIEWS = {
  pinch: { yaw: 1.25 },
  "thumbs up": { yaw: 0.3, roll: -58 },
  flexion: { yaw: 1.2, wrist: 1.05 },
  extension: { yaw: 1.2, wrist: -0.9 },
};
const RELAXED = [0.2, 0.2, 0.2, 0.2, 0.2];

const movers = (motors) => MOVERS[motors] ?? [0, 1, 2, 3, 4];

/** Whether a hand's last motor is a wrist: a sixth servo, or one that only ever moves alone. */
export function hasWrist({ kind, motors, poses = {} }) {
  const alone = (pose) => pose.at(-1) === "hold" || pose.slice(0, -1).every((share) => share === "hold");
  const all = Object.values(poses);
  return kind === "servo" && (motors === 6 || (motors > 1 && all.length > 1 && all.every(alone)));
}

export function motorName(motor, hand) {
  const own = PARTS.filter((_, part) => movers(hand.motors - hasWrist(hand))[part] === motor);
  return own.length > 3 ? "fingers" : own.join(", ") || (hasWrist(hand) ? "wrist" : "thumb's turn");
}

function finger({ base, bones, spread }, closed) {
  let [x, y, z, angle] = [...base, 0, 0];
  const joints = bones.map((length, joint) => {
    angle += closed * BENDS[joint];
    x += length * spread * (1 - 1.3 * closed);
    y += length * Math.cos(angle);
    z += length * Math.sin(angle);
    return [x, y, z];
  });
  return [[...base, 0], ...joints];
}

function thumb(closed, turned = closed) {
  const at = (share, joint, axis) => {
    const [from, to, part] =
      share < 0.6 ? [THUMB.open, THUMB.half, share / 0.6] : [THUMB.half, THUMB.closed, (share - 0.6) / 0.4];
    return from[joint][axis] + part * (to[joint][axis] - from[joint][axis]);
  };
  return THUMB.open.map((_, joint) => [0, 1, 2].map((axis) => at(axis === 2 ? turned : closed, joint, axis)));
}

/** Draws a number from 0 (open) to 1 (closed) for each motor of a hand. */
export function drawPose(svg, pose, hand) {
  return hasWrist(hand) ? drawHand(svg, pose.slice(0, -1), { yaw: 0.5 + 1.4 * (pose.at(-1) - 0.5), cuff: pose.at(-1) }) : drawHand(svg, pose);
}

function drawHand(svg, pose, { yaw = 0.5, wrist = 0, roll = 0, mark = "", cuff } = {}) {
  set(svg, { viewBox: "-110 -187 220 228" });
  const seen = (bend) => ([x, y, z]) => {
    const [up, out] = [y * Math.cos(bend) - z * Math.sin(bend), y * Math.sin(bend) + z * Math.cos(bend)];
    return [x * Math.cos(yaw) - out * Math.sin(yaw) + 45 * wrist, -up];
  };
  const limb = (points, width, kind, bend = wrist) => {
    const d = `M${points.map(seen(bend)).join("L")}${kind === "solid" ? "Z" : ""}`;
    return ["edge", "skin"].map((layer) =>
      shape("path", { d, class: `${kind} ${layer}`, "stroke-width": width + (layer === "edge" ? 6 : 0) }));
  };
  fill(svg, [pose, yaw, wrist, roll, mark], () => {
    const closed = movers(pose.length).map((motor) => pose[motor]);
    const arm = limb([[-12, 6, 0], [12, 6, 0], [13, -20, 0], [-13, -20, 0]], 28, "solid", 0);
    const palm = limb([[-17, 14, 0], [17, 14, 0], [27, 50, 0], [25, 84, 0], [5, 88, 0], [-25, 79, 0], [-26, 40, 0]], 24, "solid");
    const fingers = FINGERS.map((own, index) => limb(finger(own, closed[index]), 14, "finger")).reverse();
    const parts = [arm[0], palm[0], arm[1], palm[1], ...fingers.flat(), ...limb(thumb(closed[4], pose[5]), 17, "finger")];
    if (cuff !== undefined) { // a joint, with a mark that shows how far it has turned
      const bar = (from, to, kind, width) => shape("path", { d: `M${from} -2H${to}`, class: kind, "stroke-width": width });
      parts.push(bar(-27, 27, "edge", 22), bar(-27, 27, "finger skin", 16), bar(54 * cuff - 27, 54 * cuff - 27, "edge", 11));
    }
    return [shape("g", { transform: `rotate(${roll} 0 -55)` }, ...parts), shape("text", { x: -85, y: -10 }, mark)];
  });
  return svg;
}

/** The picture of a gesture. One of the user's own has a relaxed hand, with its first letter. */
export function drawGesture(svg, name, pictures) {
  const key = name.toLowerCase();
  if (!Object.hasOwn(pictures, key)) return drawHand(svg, RELAXED, { mark: [...name][0].toUpperCase() });
  const view = VIEWS[key] ?? {};
  return drawHand(svg, view.wrist ? [0.08, 0.08, 0.08, 0.08, 0.1] : pictures[key].slice(0, 5), view);
}
