// Dispatch, prices and charge over the whole page's time, with one cursor.

import { byId } from "../dom.js";
import { priceUnit } from "../format.js";
import { toInterval } from "../moves.js";
import { roleOf } from "../roles.js";
import { chargePercent, grouped, run, sum, total } from "../run.js";
import { interval, update, whenever } from "../state.js";
import { Chart } from "./chart.js";
import { timeMarks } from "./timeline.js";

const UNIT_COLOURS = ["var(--blue)", "var(--sky)", "var(--green)", "var(--grey)"];
const over = (measure) => run.intervals.map((_, index) => measure(index));

function dispatch() {
  const energy = (unit) => sum(unit.p_mw, (value) => value);
  const ran = run.units.filter(energy).sort((a, b) => energy(b) - energy(a));
  const layers = ran.map((unit) => ({ label: unit.name, values: unit.p_mw }));
  if (layers.length > UNIT_COLOURS.length) {
    const rest = ran.slice(UNIT_COLOURS.length - 1);
    layers.splice(-rest.length, rest.length, { label: "others", values: over((now) => total(rest, "p_mw", now)) });
  }
  return [
    ...layers.map((layer, place) => ({ ...layer, colour: UNIT_COLOURS[place], shape: "area" })),
    { label: "solar", values: run.system.solar_mw, colour: "var(--yellow)", shape: "area" },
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
