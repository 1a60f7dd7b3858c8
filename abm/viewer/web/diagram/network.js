// The one-line diagram of the present interval.

import { byId, fill, html, legendItem, options, svg } from "../dom.js";
import { quantity } from "../format.js";
import { nameOf, roleOf } from "../roles.js";
import { agentNamed, busAt, extent, grouped, messages, run, storesOf } from "../run.js";
import { bind, interval, state, whenever } from "../state.js";
import { BUS_MEASURES, LINE_MEASURES, painter, rampLegend } from "./scales.js";
import { branchSymbol, busSymbol, resourceSymbol, storeSymbol, transferSymbol, unitSymbol } from "./symbols.js";
import { makeZoomable } from "./zoom.js";

const LABELLED_LINES = 4;
const atEachBus = (items) => [...grouped(items, (item) => item.bus).values()];

const mostMw = extent(run.branches.flatMap((branch) => branch.p_from_mw.map(Math.abs)))[1] || 1;
const branches = run.branches.map((branch, index) => branchSymbol(branch, index, mostMw));
const buses = run.buses.map(busSymbol);
const units = atEachBus(run.units).map(unitSymbol);
const stores = atEachBus(run.stores).flatMap((here) => here.map(storeSymbol));
const resources = atEachBus(run.resources).map(resourceSymbol);
const symbols = [...branches, ...buses, ...units, ...stores, ...resources];
const [transfers, tags] = [svg("g"), svg("g")];

/** The first place beside a branch's arrow that is clear of the buses and their batteries, and of other tags. */
function tagPlace([x, y, heading], taken) {
  const steep = Math.abs(Math.sin((heading * Math.PI) / 180)) > 0.6;
  const places = [
    { x: x - 32, y },
    { x: x + 32, y },
  ];
  places.splice(steep ? 2 : 0, 0, { x, y: y + 15 }, { x, y: y - 15 });
  const clear = (place, other, reach) => Math.abs(place.x - other.x) > reach || Math.abs(place.y - other.y) > 18;
  const [, top, , height] = run.box;
  const inside = places.filter((place) => place.y > top + 8 && place.y < top + height - 8);
  return inside.find(
    (place) => run.buses.every((bus) => clear(place, bus, 75)) && taken.every((tag) => clear(place, tag, 55)),
  );
}

function drawBranches(now) {
  const measure = LINE_MEASURES[state.lines];
  const paint = painter(measure, now);
  const shown = (branch) => branch[measure.column][now];
  for (const symbol of branches) symbol.draw(now, paint(shown(symbol.branch)).colour);
  const highest = run.branches.filter((branch) => shown(branch) > 0).sort((a, b) => shown(b) - shown(a));
  const taken = [];
  tags.replaceChildren();
  for (const branch of highest.slice(0, LABELLED_LINES)) {
    const place = tagPlace(branch.middle, taken);
    if (!place) continue;
    taken.push(place);
    tags.append(svg("text", { class: "tag", ...place }, measure.text(shown(branch))));
  }
}

function drawTransfers(now) {
  const largest = run.transfers[now]?.largest ?? [];
  const place = (owner, bus) => {
    const battery = stores.find(({ store }) => store.owner === owner && store.bus === bus);
    return battery?.centre ?? [busAt.get(bus).x, busAt.get(bus).y];
  };
  const who = (owner, bus) => `${nameOf(agentNamed.get(owner))} at bus ${busAt.get(bus).name}`;
  const arrows = largest.map(({ giver, giver_bus, taker, taker_bus, energy_mwh, conversion_loss_mwh }) => {
    const amounts = `${quantity(1000 * energy_mwh, "kWh", 1)}, with ${quantity(1000 * conversion_loss_mwh, "kWh", 1)} lost`;
    const text = `${who(giver, giver_bus)} → ${who(taker, taker_bus)}: ${amounts}`;
    return transferSymbol(place(giver, giver_bus), place(taker, taker_bus), energy_mwh / largest[0].energy_mwh, text);
  });
  fill(transfers, arrows);
}

function drawLegend(now) {
  const kinds = new Set([...storesOf.keys()].map(roleOf));
  const moved = run.transfers[now];
  const some = moved?.count > moved?.largest.length ? ` (${moved.largest.length} of ${moved.count} drawn)` : "";
  const transfer = moved ? `${quantity(1000 * moved.energy_mwh, "kWh", 1)}${some}` : "none now";
  fill(
    byId("network-legend"),
    rampLegend(BUS_MEASURES[state.buses], now),
    rampLegend(LINE_MEASURES[state.lines], now),
    html("span", {}, "wider lines carry more MW"),
    run.branches.some((branch) => branch.in_service[now] === 0) && legendItem("var(--red)", "dashed", "out of service"),
    html(
      "span",
      { class: "batteries" },
      kinds.size > 0 && html("b", {}, "batteries"),
      [...kinds].map((role) => legendItem(role.colour, "", role.batteries)),
      Object.keys(run.transfers).length > 0 && legendItem("var(--pink)", "dashed", `transfers: ${transfer}`),
    ),
  );
}

function draw() {
  const now = interval();
  const measure = BUS_MEASURES[state.buses];
  const paint = painter(measure, now);
  for (const symbol of buses) symbol.draw(now, paint(symbol.bus[measure.column][now]));
  for (const symbol of [...units, ...stores, ...resources]) symbol.draw(now);
  drawBranches(now);
  drawTransfers(now);
  drawLegend(now);
}

function highlight() {
  const { sender, recipient } = messages[state.message];
  for (const { element, speaksFor, store } of symbols) {
    const speaking = speaksFor?.some((name) => name === sender.name || name === recipient.name);
    const scattered = store && storesOf.get(store.owner).length > 1; // lighting up a whole fleet would tell nothing
    element.classList.toggle("speaking", Boolean(speaking) && !scattered);
    element.classList.toggle("chosen", element.dataset.key === state.chosen && !scattered);
  }
}

export function startNetwork() {
  const choices = (measures) => options(Object.entries(measures).map(([key, { label }]) => [key, label]));
  bind(fill(byId("bus-measure"), choices(BUS_MEASURES)), "buses");
  bind(fill(byId("line-measure"), choices(LINE_MEASURES)), "lines");
  const elements = symbols.map((symbol) => symbol.element);
  elements.splice(branches.length, 0, transfers); // over the lines, and under all that carries text
  makeZoomable(fill(byId("network"), elements, tags), run.box);
  whenever(() => [interval(), state.buses, state.lines], draw);
  whenever(() => [state.message, state.chosen], highlight);
}
