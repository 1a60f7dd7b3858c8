// Dispatch, prices and charge over the whole page's time, with one cursor.

import { byId } from "../dom.js";
import { priceUnit } from "../format.js";
import { toInterval } from "../moves.js";
import { roleOf } from "../roles.js";
import { chargePercent, grouped, run, sum, total } from "../run.js";
import { interval, update, whenever } from "../state.js";
import { Chart } from "./chart.js";
import { timeMarks } from "./timeline.js";

const UNIT_COLOURS = ["var(--blue)", "var(--sky)", "var(--green)", "var(--orange)", "var(--pink)", "var(--grey)"];
const over = (measure) => run.intervals.map((_, index) => measure(index));

/** Each unit and producing resource or, if there are many, each fuel. The most energy comes first. */
function producers() {
  const energy = (source) => sum(source.p_mw, (value) => value);
  const giving = (power) => (power < 0 ? -power : 0);
  const sources = [
    ...run.units.map((unit) => ({ ...unit, p_mw: unit.p_mw.map((power) => Math.max(power, 0)) })),
    ...run.resources.map((each) => ({ ...each, p_mw: each.power_mw.map(giving) })),
  ].filter(energy);
  const labelOf = (source) => (sources.length > UNIT_COLOURS.length && source.fuel) || source.name;
  return [...grouped(sources, labelOf)]
    .map(([label, group]) => ({ label, p_mw: over((now) => total(group, "p_mw", now)) }))
    .sort((a, b) => energy(b) - energy(a));
}

function dispatch() {
  const ran = producers();
  const layers = ran.map(({ label, p_mw }) => ({ label, values: p_mw }));
  if (layers.length > UNIT_COLOURS.length) {
    const rest = ran.slice(UNIT_COLOURS.length - 1);
    layers.splice(-rest.length, rest.length, { label: "others", values: over((now) => total(rest, "p_mw", now)) });
  }
  const roofs = layers.some((layer) => layer.label === "solar") ? "homes' solar" : "solar";
  return [
    ...layers.map((layer, place) => ({ ...layer, colour: UNIT_COLOURS[place], shape: "area" })),
    { label: roofs, values: run.system.solar_mw, colour: "var(--yellow)", shape: "area" },
    { label: "load", values: run.system.load_mw, colour: "var(--ink)" },
  ];
}

const prices = () => [
  { label: "day ahead", values: run.system.price_day_ahead, colour: "var(--blue)" },
  { label: "real time", values: run.system.price_real_time, colour: "var(--red)" },
];

const charge = () =>
  [...grouped(run.stores, (store) => roleOf(store.owner))].map(([role, stores]) => ({
    label: role.lane,
    colour: role.colour,
    values: over((now) => chargePercent(stores, now)),
    stepped: false,
  }));

export function startOverview() {
  const shared = { marks: timeMarks, seek: (index) => index !== interval() && update(toInterval(index)) };
  for (const [settings, series] of [
    [{ title: "Dispatch", unit: "MW", decimals: 1, range: [0] }, dispatch()],
    [{ title: "Prices", unit: priceUnit, decimals: 2 }, prices()],
    [{ title: "Charge", unit: "% of capacity", decimals: 0, range: [0, 100] }, charge()],
  ]) {
    if (!series.length) continue;
    const chart = new Chart({ ...settings, ...shared });
    byId("charts").append(chart.element);
    chart.show(series.map((one) => ({ stepped: true, ...one })));
    whenever(interval, () => chart.point(interval()));
  }
}
