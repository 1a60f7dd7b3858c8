// Keeps this replay at the same time as another, when a page holds two of them.

import { tickAt, toInterval } from "./moves.js";
import { run } from "./run.js";
import { framed, interval, state, update, whenever } from "./state.js";

const intervalSeconds = 60 * run.stepMinutes;
let following = false;

function follow(seconds) {
  const index = Math.min(Math.floor(seconds / intervalSeconds), run.intervals.length - 1);
  const tick = tickAt(seconds - index * intervalSeconds);
  following = true;
  update(index === interval() ? { tick } : toInterval(index, tick));
  following = false;
}

export function startTogether() {
  if (!framed) return;
  const seconds = () => interval() * intervalSeconds + state.tick * run.ticks.seconds;
  whenever(seconds, () => following || parent.postMessage(seconds(), "*"));
  addEventListener("message", (event) => event.source === parent && Number.isFinite(event.data) && follow(event.data));
}
