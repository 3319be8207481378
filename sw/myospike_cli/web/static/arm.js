// The keys and buttons that drive the synthetic arm.

import { $, fill, make, order } from "./page.js";

const down = new Map(); // each key that is held, with its gesture. The latest counts
let gestures = [], made = {};

function hold(key, gesture, gently = false) {
  if (gesture) down.set(key, { gesture, gently });
  else if (key) down.delete(key);
  else down.clear();
  const wanted = [...down.values()].at(-1) ?? {};
  if (JSON.stringify(made) !== JSON.stringify((made = wanted))) order("arm", { gesture: null, ...wanted });
}

function gestureOf(event) {
  const typing = event.target.matches("input:not([type=range], [type=checkbox])");
  const digit = /^(?:Digit|Numpad)([1-9])$/.exec(event.code);
  if (["Space", "Enter"].includes(event.code)) return event.target.gesture;
  return digit && !typing && !event.ctrlKey && !event.altKey && !event.metaKey && gestures[digit[1] - 1];
}

addEventListener("keydown", (event) => {
  if (!gestureOf(event)) return;
  event.preventDefault(); // a list in focus would jump to that digit
  hold(event.code, gestureOf(event), event.shiftKey);
});
addEventListener("keyup", (event) => hold(event.code));
for (const lifting of ["pointerup", "pointercancel"]) addEventListener(lifting, () => hold("pointer"));
for (const leaving of ["blur", "pagehide"]) addEventListener(leaving, () => hold());

export function draw({ synthetic, model, trials }) {
  $("arm").hidden = !synthetic || Boolean(trials.now);
  gestures = !synthetic ? [] : model?.gestures.length ? model.gestures : trials.gestures;
  fill($("keys"), gestures, () => gestures.map((gesture, index) => make("button", {
    gesture,
    onpointerdown: (event) => hold("pointer", gesture, event.shiftKey),
  }, ...(index < 9 ? [make("kbd", {}, index + 1)] : []), gesture)));
  for (const button of $("keys").children) button.ariaPressed = button.gesture === made.gesture;
}
