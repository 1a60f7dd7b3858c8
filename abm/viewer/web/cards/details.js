// The tabs under the conversation, and the choice of the card that the first of them shows.

import { byId, fill, html, options } from "../dom.js";
import { tickClock } from "../format.js";
import { keyOf, nameOf } from "../roles.js";
import { run } from "../run.js";
import { allow, bind, interval, state, update, whenever } from "../state.js";
import { agentCard } from "./agent-card.js";
import { branchCard, busCard } from "./grid-cards.js";
import { homeCard, homeKey, homeName } from "./home-card.js";

const GROUPS = [
  ["Agents", run.agents, keyOf, nameOf, agentCard],
  ["Sampled homes", run.homes, homeKey, homeName, homeCard],
  ["Buses", run.buses, (bus) => `bus:${bus.bus}`, (bus) => `Bus ${bus.name}`, busCard],
  ["Branches", run.branches, (_, index) => `branch:${index}`, (branch) => `Branch ${branch.name}`, branchCard],
];

function startCards() {
  const cards = new Map();
  for (const [label, items, key, name, card] of GROUPS) {
    for (const [index, item] of items.entries()) cards.set(key(item, index), (now) => card(item, now));
    const choices = options(items.map((item, index) => [key(item, index), name(item)]));
    if (items.length) byId("chosen").append(html("optgroup", { label }, choices));
  }
  bind(byId("chosen"), "chosen");
  addEventListener("click", (event) => {
    const chosen = event.target.closest("[data-key]")?.dataset.key;
    if (chosen) update({ chosen, tab: "agent" });
  });
  whenever(
    () => [state.chosen, state.message],
    () => fill(byId("agent"), ...cards.get(state.chosen)(interval())),
  );
}

function startTabs() {
  const tabs = [...document.querySelectorAll("[data-tab]")];
  allow(
    "tab",
    tabs.map((tab) => tab.dataset.tab),
  );
  for (const tab of tabs) tab.addEventListener("click", () => update({ tab: tab.dataset.tab }));
  whenever(
    () => state.tab,
    () => {
      for (const tab of tabs) {
        tab.setAttribute("aria-selected", tab.dataset.tab === state.tab);
        byId(tab.dataset.tab).hidden = tab.dataset.tab !== state.tab;
      }
      byId("chosen").hidden = state.tab !== "agent";
      byId("tick-control").hidden = state.tab === "agent";
    },
  );
}

function startTickSlider() {
  byId("tick").max = run.ticks.count - 1;
  byId("tick").addEventListener("input", (event) => update({ tick: event.target.valueAsNumber }));
  whenever(
    () => [interval(), state.tick],
    () => {
      byId("tick").value = state.tick;
      byId("tick-clock").textContent = tickClock(interval(), state.tick * run.ticks.seconds);
    },
  );
}

export function startDetails() {
  startCards();
  startTabs();
  startTickSlider();
}
