// The header's buttons and the keyboard.

import { byId, fill, options } from "../dom.js";
import { STEPS, toEvent } from "../moves.js";
import { messages } from "../run.js";
import { allow, bind, state, update, whenever } from "../state.js";

let playTimer;

function pause() {
  clearTimeout(playTimer);
  playTimer = undefined;
  byId("play").textContent = "Play";
}

function play() {
  const { move, playMs } = STEPS[state.step];
  const next = move(1);
  if (!next) return pause();
  byId("play").textContent = "Pause";
  playTimer = setTimeout(play, playMs);
  update(next);
}

const togglePlay = () => (playTimer ? pause() : play());

function go(changes) {
  pause();
  if (changes) update(changes);
}

const step = (way, size = state.step) => STEPS[size].move(way);

const BUTTONS = {
  back: () => step(-1),
  forward: () => step(1),
  "previous-event": () => toEvent(-1),
  "next-event": () => toEvent(1),
};

const KEYS = {
  ArrowLeft: (event) => step(-1, event.shiftKey ? "interval" : state.step),
  ArrowRight: (event) => step(1, event.shiftKey ? "interval" : state.step),
  PageUp: () => step(-1, "hour"),
  PageDown: () => step(1, "hour"),
  Home: () => ({ message: 0, tick: 0 }),
  End: () => ({ message: messages.length - 1, tick: 0 }),
  n: () => toEvent(1),
  p: () => toEvent(-1),
};

/** The arrows step wherever the focus is. Other keys are left to a long list or a button that has a use for them. */
function onKey(event) {
  if (event.altKey || event.ctrlKey || event.metaKey) return;
  const key = event.key.length === 1 ? event.key.toLowerCase() : event.key;
  if (event.target.matches("#chosen, #filter") && !key.startsWith("Arrow")) return;
  if (key === " " && !event.target.matches("button")) togglePlay();
  else if (Object.hasOwn(KEYS, key)) go(KEYS[key](event));
  else return;
  event.preventDefault();
}

function toggleTheme() {
  const dark = state.theme ? state.theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  update({ theme: dark ? "light" : "dark" });
}

export function startControls() {
  bind(fill(byId("step"), options(Object.keys(STEPS).map((size) => [size, size]))), "step");
  for (const [id, move] of Object.entries(BUTTONS)) byId(id).addEventListener("click", () => go(move()));
  byId("play").addEventListener("click", togglePlay);
  byId("theme").addEventListener("click", toggleTheme);
  addEventListener("keydown", onKey);
  // After a click with the mouse, space should play and not press the same button again.
  addEventListener("click", (event) => event.detail && event.target.closest("button")?.blur());
  allow("theme", ["light", "dark"]);
  whenever(
    () => state,
    () => {
      document.documentElement.dataset.theme = state.theme;
      for (const [id, move] of Object.entries(BUTTONS)) byId(id).disabled = !move();
    },
  );
}
