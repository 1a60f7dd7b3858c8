// Where the reader is and what is shown. The address holds all of it, so a reload or a link comes back here.

import { keyOf } from "./roles.js";
import { messages, run } from "./run.js";

const withRole = (role) => run.agents.find((agent) => agent.role === role);

const DEFAULTS = {
  message: 0,
  tick: 0,
  step: "message",
  event: "",
  filter: "",
  chosen: keyOf(withRole("aggregator") ?? withRole("iso")),
  tab: "agent",
  buses: "price",
  lines: "loading",
  theme: "",
};
const ADDRESS_DELAY_MS = 150; // browsers refuse very frequent changes of the address

export const framed = location.href === "about:srcdoc"; // one of two runs on a page, which has no address of its own
export const state = { ...DEFAULTS };
const allowed = new Map();
const listeners = [];
let addressTimer;

export const interval = () => messages[state.message].interval;

/** Name the values that a key may take. Any other, as from a mistyped address, gives the default. */
export const allow = (key, values) => allowed.set(key, new Set(values));

export const isAllowed = (key, value) => allowed.get(key).has(value);

/** Call `draw` whenever what `watch` returns has changed. */
export function whenever(watch, draw) {
  let last;
  listeners.push(() => {
    const now = JSON.stringify(watch());
    if (now === last) return;
    last = now;
    draw();
  });
}

const within = (value, count) => Math.min(Math.max(Math.round(Number(value)) || 0, 0), count - 1);

export function update(changes) {
  Object.assign(state, changes);
  state.message = within(state.message, messages.length);
  state.tick = within(state.tick, run.ticks.count);
  for (const [key, values] of allowed) if (!values.has(state[key])) state[key] = DEFAULTS[key];
  for (const listener of listeners) listener();
  if (!addressTimer && !framed) addressTimer = setTimeout(writeAddress, ADDRESS_DELAY_MS);
}

function writeAddress() {
  addressTimer = undefined;
  const changed = Object.entries(state).filter(([key, value]) => value !== DEFAULTS[key]);
  history.replaceState(null, "", `#${new URLSearchParams(changed)}`);
}

export function followAddress() {
  const read = (address) => {
    const given = new URLSearchParams(new URL(address).hash.slice(1));
    update(Object.fromEntries(Object.entries(DEFAULTS).map(([key, value]) => [key, given.get(key) ?? value])));
  };
  addEventListener("hashchange", (event) => read(event.newURL));
  read(location.href);
}

/** Tie a select element, which already has its options, to a key. */
export function bind(select, key) {
  allow(
    key,
    [...select.options].map((option) => option.value),
  );
  // After a choice with the mouse the list lets go of the keys, which it would otherwise keep while it is open.
  let byPointer = false;
  for (const type of ["pointerdown", "keydown"]) {
    select.addEventListener(type, () => {
      byPointer = type === "pointerdown";
    });
  }
  select.addEventListener("change", () => {
    if (byPointer) select.blur();
    update({ [key]: select.value });
  });
  whenever(
    () => state[key],
    () => {
      select.value = state[key];
    },
  );
}
