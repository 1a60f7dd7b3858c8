// Inside a tick: how the aggregator splits one bus's request over a sample of its batteries.

import { byId, fill, html, link } from "../dom.js";
import { flow, kw, mw, number, percent, quantity, tickClock } from "../format.js";
import { tickAt } from "../moves.js";
import { busAt, extent, run, sum } from "../run.js";
import { interval, state, update, whenever } from "../state.js";

const RULES = {
  priority: (charging) =>
    `The ${charging ? "emptiest fill" : "fullest drain"} first, toward one level, each within its limit.`,
  capacity: () => "Each takes part by its capacity, up to its limit.",
  soc: (charging) => `Each takes part by how ${charging ? "empty" : "full"} it is, up to its limit.`,
  energy: (charging) => `Each takes part by ${charging ? "its free room" : "the energy it holds"}, up to its limit.`,
  participation: () => "Each takes part by its rated power. What a limit cuts off is left undone.",
  hiems: () => "The split of least cost, weighing wear against each one's distance from its schedule.",
};

const sampledHomes = new Set(run.homes.map((home) => home.number));
const allBatteries = Object.values(run.splits).flatMap((splits) => splits.flatMap((split) => split.batteries));
const widestKw = extent(allBatteries.map(([, , , , limitKw]) => limitKw))[1] || 1;

const bar = (kind, share) => html("i", { class: kind, style: { width: `${100 * share}%` } });

/** The level as a state of charge. There is none if the limits alone decide. */
function levelOf({ aggregator, batteries, level, request_kw }) {
  const free = batteries.some(([, , , , limitKw, powerKw]) => Math.abs(powerKw) < limitKw - 1e-3);
  if (run.weightings[aggregator] !== "priority" || !free || level === null) return undefined;
  return Math.min(Math.max(request_kw > 0 ? level : 1 - level, 0), 1);
}

function row([home, capacityKwh, soc, weight, limitKw, powerKw], level, weighting) {
  const name = `Home ${home}`;
  const mark = level !== undefined && html("i", { class: "level", style: { left: `${100 * level}%` } });
  const cells = [
    sampledHomes.has(home) ? link(`home:${home}`, name) : name,
    quantity(capacityKwh, "kWh", 1),
    html("div", { class: "gauge vessel" }, bar("held", soc), mark),
    percent(100 * soc, 1),
    weighting.startsWith("master") ? "–" : percent(weight), // these go by order, not weight
    html("div", { class: "gauge" }, bar("limit", limitKw / widestKw), bar("share", Math.abs(powerKw) / widestKw)),
    limitKw < 0.005 ? "can do no more" : `${number(Math.abs(powerKw), 2)} of ${kw(limitKw)}`,
  ].map((cell) => html("td", {}, cell));
  return html("tr", {}, cells);
}

/** The batteries that are not shown, and the whole request. */
function lastRows({ batteries, count, request_kw }) {
  const others = count - batteries.length;
  const restKw = Math.abs(request_kw) - sum(batteries, ([, , , , , powerKw]) => Math.abs(powerKw));
  const line = (kind, label, power) =>
    html("tr", { class: kind }, html("td", { colspan: 6 }, label), html("td", {}, kw(power)));
  return [
    others > 0 && line("rest", `Left for the other ${number(others, 0)}`, restKw),
    others === 0 && restKw >= 0.005 && line("rest", "Left undone", restKw),
    line("total", "The request", Math.abs(request_kw)),
  ];
}

/** How the request follows from the ISO's set point and its signal. */
function origin({ request_kw, seconds, late_s, signal_mw, signal_share }) {
  const inMw = (power) => mw(power, 3);
  const byAgcMw = -signal_mw * signal_share;
  const setPointMw = (request_kw * run.homesPerAgent) / 1000 - byAgcMw;
  const click = () => update({ tab: "signals", tick: tickAt(seconds - late_s) });
  return html(
    "p",
    { id: "origin" },
    `The ISO's set point here is ${flow(setPointMw, inMw)}. `,
    html("button", { type: "button", class: "link", click }, "Its AGC signal"),
    ` to all batteries, heard ${late_s} s late, is ${flow(-signal_mw, inMw)}, and this bus's ${percent(100 * signal_share, 1)} of that is`,
    ` ${flow(byAgcMw, inMw)}.`,
  );
}

function table(split) {
  const charging = split.request_kw > 0;
  const level = levelOf(split);
  const weighting = run.weightings[split.aggregator];
  const who = Object.keys(run.weightings).length > 1 ? ` ${split.aggregator} at` : "";
  const headings = [
    [2, `${split.batteries.length} of ${number(split.count, 0)} batteries`],
    [2, level === undefined ? "Charge" : ["Charge, and ", html("b", {}, `level ${percent(100 * level, 1)}`)]],
    [1, "Weight"],
    [2, "Share, of its limit"],
  ].map(([colspan, text]) => html("th", { colspan }, text));
  const askedKw = Math.abs(split.request_kw);
  const request =
    `${tickClock(interval(), split.seconds)},${who} bus ${busAt.get(split.bus).name}:` +
    ` ${charging ? "charge" : "discharge"} ${mw((askedKw * run.homesPerAgent) / 1000, 3)}. `;
  const scale = `Each battery here stands for ${number(run.homesPerAgent, 1)}, so all ${number(split.count, 0)} share ${kw(askedKw)}. `;
  const rule = RULES[weighting]?.(charging) ?? `The split is by “${weighting}”.`;
  const rows = split.batteries.map((battery) => row(battery, level, weighting));
  return [
    html("p", {}, html("b", {}, request), scale, rule),
    html("table", { style: { "--rows": rows.length + 3 } }, html("tr", {}, headings), rows, lastRows(split)),
    origin(split),
  ];
}

function draw() {
  const all = run.splits[interval()] ?? [];
  const shown = all.find((split) => state.chosen === `agent:${split.aggregator}`) ?? all[0];
  const splits = all.filter((split) => split.aggregator === shown.aggregator);
  const split = splits.findLast(({ seconds }) => tickAt(seconds) <= state.tick) ?? splits[0];
  const why = allBatteries.length
    ? "Nothing was asked of the sampled batteries in this interval."
    : "Nothing was split in this run: no lent battery was asked to move.";
  fill(byId("split"), split ? table(split) : html("p", { class: "empty" }, why));
}

export const startSplit = () => whenever(() => [interval(), state.tick, state.chosen], draw);
