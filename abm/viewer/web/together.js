// When a page holds two replays: keeps this one at the other's place, and marks what differs between them.

import { byId } from "./dom.js";
import { tickAt, toInterval } from "./moves.js";
import { run } from "./run.js";
import { framed, interval, isAllowed, state, update, whenever } from "./state.js";

const SHARED = ["chosen", "tab", "theme"];
const intervalSeconds = 60 * run.stepMinutes;
const seconds = () => interval() * intervalSeconds + state.tick * run.ticks.seconds;
let following = false;
let theirs = new Map();

function follow(place) {
  const at = Math.max(Number(place.seconds) || 0, 0);
  const index = Math.min(Math.floor(at / intervalSeconds), run.intervals.length - 1);
  const tick = tickAt(at - index * intervalSeconds);
  const shared = SHARED.filter((key) => place[key] === "" || isAllowed(key, place[key])).map((key) => [
    key,
    place[key],
  ]);
  following = true;
  update({ ...(index === interval() ? { tick } : toInterval(index, tick)), ...Object.fromEntries(shared) });
  following = false;
}

/** Each element that states a fact names it in `data-fact`, by a name that is the same in both runs. */
function facts() {
  const stated = [...document.querySelectorAll("[data-fact]")];
  const scope = (element) => (element.closest("#agent") ? state.chosen : "");
  return stated.map((element) => ({
    element,
    name: `${scope(element)} ${element.dataset.fact}`,
    text: element.dataset.says ?? element.textContent,
  }));
}

function mark() {
  for (const { element, name, text } of facts()) {
    const unanswered = element.closest(".message") && theirs.size > 0 && !theirs.has(name);
    const differs = Boolean(unanswered) || (theirs.has(name) && theirs.get(name) !== text);
    element.classList.toggle("differs", differs);
    if (element instanceof HTMLElement)
      element.title = differs ? `The other run: ${theirs.get(name) ?? "nothing"}` : "";
  }
}

function hear({ source, data }) {
  if (source !== parent) return;
  if (data.facts) theirs = new Map(data.facts);
  if (data.place) follow(data.place);
  mark();
}

export function startTogether() {
  if (!framed) return;
  byId("kept").textContent = "The address keeps the time, the open card and its tab, and the theme.";
  addEventListener("message", hear);
  whenever(
    () => [seconds(), state.filter, ...SHARED.map((key) => state[key])],
    () => {
      const place = { seconds: seconds(), ...Object.fromEntries(SHARED.map((key) => [key, state[key]])) };
      const stated = facts().map(({ name, text }) => [name, text]);
      parent.postMessage({ facts: stated, place: following ? undefined : place }, "*");
    },
  );
  whenever(() => state, mark);
}
