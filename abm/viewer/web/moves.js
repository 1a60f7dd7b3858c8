// The ways to move through a run. Each gives the changes of state that get there, or nothing if there is no way.

import { keyOf } from "./roles.js";
import { messages, messagesIn, run } from "./run.js";
import { interval, state } from "./state.js";

export function passesFilter(message) {
  return !state.filter || keyOf(message.sender) === state.filter || keyOf(message.recipient) === state.filter;
}

export function toInterval(index, tick = 0) {
  const said = messagesIn[index];
  return said && { message: (said.find(passesFilter) ?? said[0]).index, tick };
}

function byMessage(way) {
  for (let index = state.message + way; messages[index]; index += way) {
    const next = messages[index];
    if (passesFilter(next)) return { message: index, tick: next.interval === interval() ? state.tick : 0 };
  }
}

/** The tick that is on show at some seconds into an interval. */
export const tickAt = (seconds) => Math.floor(seconds / run.ticks.seconds + 1e-6);

/** While the split is on show, only the ticks at which it was recorded are stops. */
function stopsIn(index) {
  const recorded = state.tab === "split" && run.splits[index];
  return recorded ? recorded.map((split) => tickAt(split.seconds)) : [...Array(run.ticks.count).keys()];
}

/** A card does not change within an interval, so a step by tick turns to a tab that does. */
function byTick(way) {
  const next = nextTick(way);
  return next && state.tab === "agent" ? { ...next, tab: "signals" } : next;
}

function nextTick(way) {
  const stops = stopsIn(interval());
  const tick = way > 0 ? stops.find((stop) => stop > state.tick) : stops.findLast((stop) => stop < state.tick);
  if (tick !== undefined) return { tick };
  return toInterval(interval() + way, stopsIn(interval() + way).at(way > 0 ? 0 : -1));
}

function byMinutes(minutes) {
  const target = Math.min(Math.max(interval() + minutes / run.stepMinutes, 0), run.intervals.length - 1);
  if (target !== interval()) return toInterval(target);
  if (minutes < 0 && toInterval(0).message < state.message) return toInterval(0);
}

export const STEPS = {
  message: { move: byMessage, playMs: 1100 },
  tick: { move: byTick, playMs: 120 },
  interval: { move: (way) => byMinutes(way * run.stepMinutes), playMs: 450 },
  hour: { move: (way) => byMinutes(way * 60), playMs: 900 },
};

export function toEvent(way) {
  const ahead = (event) => way * (event.interval - interval()) > 0 && (!state.event || event.kind === state.event);
  const event = way > 0 ? run.events.find(ahead) : run.events.findLast(ahead);
  return event && toInterval(event.interval);
}
