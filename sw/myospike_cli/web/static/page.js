// What every view uses. Words are only ever set as text, so a gesture's name cannot be markup.

export const $ = (id) => document.getElementById(id);
export const percent = (share) => `${Math.round(100 * share)}%`;

/** A name of at most this many letters. Its end stays, since that is where many names differ. */
export const short = (name, room, all = [...name]) => (all.length > room ? [...all.slice(0, room - 3), "…", ...all.slice(-2)].join("") : name);

export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

export function shape(tag, attributes = {}, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  set(element, attributes).append(...children);
  return element;
}

export function set(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

/** Sets an element's text, and hides it if there is none. A screen reader hears only changes. */
export function say(element, text) {
  if (element.textContent !== (text || "")) element.textContent = text || "";
  element.hidden = !text;
}

const built = new WeakMap();

/** Fills an element anew only when its facts change, so that it keeps the focus meanwhile. */
export function fill(element, facts, children) {
  const key = JSON.stringify(facts);
  if (built.get(element) === key) return;
  built.set(element, key);
  element.replaceChildren(...children());
}

export function options(select, names, chosen, none) {
  const all = [...(none ? [new Option(none, "")] : []), ...names.map((n) => new Option(n, n))];
  select.replaceChildren(...all);
  select.value = chosen ?? "";
  return select;
}

let fading;

function toast(message, bad) {
  say($("toast"), message && (bad ? `⚠ ${message}` : message));
  $("toast").className = bad ? "bad" : "";
  clearTimeout(fading);
  fading = setTimeout(() => say($("toast"), ""), bad ? 12000 : 5000);
}

export function agreed(question, action) {
  say($("question"), question);
  say($("yes"), action);
  return new Promise((resolve) => {
    $("asking").returnValue = "";
    $("yes").onclick = () => $("asking").close("yes");
    $("no").onclick = () => $("asking").close();
    $("asking").onclose = () => resolve($("asking").returnValue === "yes");
    $("asking").showModal();
  });
}

let sending = Promise.resolve();

/** Whether a control may take the studio's value. One that is in use is ahead of that. */
export const idle = (element) => !element.contains(document.activeElement);

export function submits(form, action) {
  form.onsubmit = (event) => {
    event.preventDefault();
    action();
  };
}

/** Sends an order after those before it. Gives whether it was carried out. */
export async function order(name, facts = {}) {
  const body = JSON.stringify({ do: name, ...facts });
  sending = sending
    .then(() => fetch("orders", { method: "POST", body, keepalive: true }))
    .then(async (answer) => ({ status: answer.status, ...(await answer.json()) }))
    .catch(() => ({ message: "The studio does not answer. Is it still running?" }));
  const { status, message } = await sending;
  if (status === 409) {
    const replace = await agreed(`${message} Replace it?`, "Replace");
    return replace && order(name, { ...facts, replace });
  }
  const mended = $("toast").className === "bad" && name !== "arm";
  if (message || mended) toast(message, status !== 200);
  return status === 200;
}

/** Gives each element of the class `saving` a file name and a button. */
export function offerSaving() {
  for (const row of document.querySelectorAll(".saving")) {
    const { what, name, label } = row.dataset;
    const field = make("input", { defaultValue: name, ariaLabel: `${label}: file name` });
    submits(row, () => order("save", { what, name: field.value }));
    row.append(field, make("button", {}, label));
  }
}

export const colour = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`);
