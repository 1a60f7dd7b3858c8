// How the diagram colours its buses and lines, and the legends that say so.

import { html } from "../dom.js";
import { kw, number, percent, price, quantity } from "../format.js";
import { extent, run } from "../run.js";

const BLUES = ["#eaf3fb", "#a9cfe9", "#4f9bcf", "#1560a8", "#0a3670"];
const HEAT = ["var(--wire)", "var(--wire)", "var(--orange)", "var(--red)"];
// White and black text have equal contrast here, of over 4.5 to 1.
const LIGHT_TEXT_FROM = 0.635;

const voltages = extent(run.buses.flatMap((bus) => bus.vm_pu.filter((value) => value > 0)));
const mostLossMw = extent(run.branches.flatMap((branch) => branch.loss_mw))[1];

/** Prices are scaled within each interval, since they differ far more from hour to hour than from bus to bus. */
function priceMeasure(label, column) {
  const range = (now) => {
    const [low, high] = extent(run.buses.map((bus) => bus[column][now]));
    return [low, Math.max(high, low + 1)];
  };
  return { label, column, range, colours: BLUES, text: price, bare: (value) => number(value, 2) };
}

export const BUS_MEASURES = {
  price: priceMeasure("real-time price", "price_real_time"),
  ahead: priceMeasure("day-ahead price", "price_day_ahead"),
  voltage: {
    label: "voltage",
    column: "vm_pu",
    range: () => [voltages[0], Math.max(voltages[1], voltages[0] + 0.01)],
    colours: BLUES,
    text: (value) => quantity(value, "p.u.", 3),
    bare: (value) => number(value, 3),
  },
};

export const LINE_MEASURES = {
  loading: {
    label: "loading",
    column: "loading_percent",
    range: () => [0, 100],
    colours: HEAT,
    text: (value) => percent(value),
    bare: (value) => number(value, 0),
  },
  loss: {
    label: "loss",
    column: "loss_mw",
    range: () => [0, mostLossMw || 1],
    colours: HEAT,
    text: (value) => kw(value === null ? null : 1000 * value, 0),
    bare: (value) => number(1000 * value, 0),
  },
};

/** A function from a value to its colour, and the colour of text on it. */
export function painter(measure, now) {
  const [low, high] = measure.range(now);
  const { colours } = measure;
  return (value) => {
    if (value === null) return { colour: "var(--wire)", ink: "#000000" };
    const share = Math.min(Math.max((value - low) / (high - low), 0), 1);
    const place = share * (colours.length - 1);
    const stop = Math.min(Math.floor(place), colours.length - 2);
    return {
      colour: `color-mix(in oklab, ${colours[stop]}, ${colours[stop + 1]} ${(100 * (place - stop)).toFixed(1)}%)`,
      ink: share > LIGHT_TEXT_FROM ? "#ffffff" : "#000000",
    };
  };
}

export function rampLegend(measure, now) {
  const [low, high] = measure.range(now);
  const ramp = html("i", { class: "ramp", style: { background: `linear-gradient(90deg, ${measure.colours})` } });
  return html("span", {}, html("b", {}, measure.label), measure.bare(low), ramp, measure.text(high));
}
