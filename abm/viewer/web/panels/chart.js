// A small chart of evenly spaced values, with a cursor that can be dragged and a legend that reads it out.

import { fill, html, legendItem, set, svg } from "../dom.js";
import { number } from "../format.js";
import { extent } from "../run.js";

const MARGIN = { left: 30, right: 4, top: 6, bottom: 15 };

/** The round values within a range: at most one more than `steps`. */
export function axisValues(low, high, steps) {
  const rough = (high - low) / steps;
  const magnitude = 10 ** Math.floor(Math.log10(rough));
  const step = magnitude * [1, 2, 5, 10].find((factor) => factor * magnitude >= rough * (1 - 1e-9));
  const first = Math.ceil(low / step - 1e-9);
  const count = Math.floor(high / step + 1e-9) - first + 1;
  const decimals = Math.max(0, -Math.floor(Math.log10(step) + 1e-9));
  return { values: Array.from({ length: count }, (_, index) => (first + index) * step), decimals };
}

/** A range that holds the values with a little room, and the fixed values with none. */
function rangeOf(values, fixed) {
  const [low, high] = extent([...values, ...fixed]);
  const room = (high - low) / 15 || 1;
  return [fixed.includes(low) ? low : low - room, fixed.includes(high) && high > low ? high : high + room];
}

/** Areas are stacked on one another, so each series gains the `tops` at which it is drawn. */
function stacked(series) {
  let base;
  return series.map((one) => {
    if (one.shape !== "area") return { ...one, tops: one.values };
    const bottoms = base ?? one.values.map(() => 0);
    base = one.values.map((value, index) => bottoms[index] + value);
    return { ...one, bottoms, tops: base };
  });
}

/** Pieces of path, each from a value to the next, or level across its own step. Unknown values leave a gap. */
function pathOf({ tops, bottoms, stepped }, x, y) {
  const corners = (values) =>
    values.flatMap((value, index) => {
      if (!Number.isFinite(value)) return [null];
      return (stepped ? [index, index + 1] : [index + 0.5]).map((at) => `${x(at).toFixed(1)} ${y(value).toFixed(1)}`);
    });
  const points = [...corners(tops), ...corners(bottoms ?? []).reverse()];
  return points.map((point, index) => (point ? `${points[index - 1] ? "L" : "M"}${point}` : "")).join("");
}

export class Chart {
  /** `marks(most)` gives pairs of index and label for the time axis. `seek` is told of the index under the pointer. */
  constructor({ title, unit, decimals, range = [], marks, seek }) {
    Object.assign(this, { title, unit, decimals, range, marks, series: [], index: 0 });
    this.legend = html("div", { class: "legend" });
    this.cursor = svg("line", { class: "cursor" });
    const drag = (event) => {
      if (!event.buttons) return;
      this.plot.setPointerCapture(event.pointerId);
      const { left, width } = this.plot.getBoundingClientRect();
      const share = (event.clientX - left - MARGIN.left) / (width - MARGIN.left - MARGIN.right);
      seek(Math.min(Math.max(Math.floor(share * this.count), 0), this.count - 1));
    };
    this.plot = svg("svg", { role: "img", "aria-label": title, pointerdown: drag, pointermove: drag });
    this.canvas = html("div", { class: "canvas" }, this.plot);
    this.element = html("div", { class: "chart" }, this.legend, this.canvas);
    new ResizeObserver(() => this.draw()).observe(this.canvas);
  }

  /** Each series has a label, a colour and values, and may have a shape (area or band) and be stepped. */
  show(series) {
    this.series = stacked(series);
    this.count = series[0].values.length;
    this.draw();
  }

  draw() {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    if (!width || !this.series.length) return;
    const [right, bottom] = [width - MARGIN.right, height - MARGIN.bottom];
    const [low, high] = rangeOf(
      this.series.flatMap((one) => one.tops),
      this.range,
    );
    const { values, decimals } = axisValues(low, high, Math.min(Math.max(height / 19, 4), 7));
    const x = (index) => MARGIN.left + ((right - MARGIN.left) * index) / this.count;
    const y = (value) => bottom - ((bottom - MARGIN.top) * (value - low)) / (high - low);
    const label = (value) =>
      high - low > 999 ? `${number(value / 1000, high - low > 7000 ? 0 : 1)}k` : number(value, decimals);
    fill(
      this.plot,
      values.map((value) => [
        svg("line", { class: "gridline", x1: MARGIN.left, x2: right, y1: y(value), y2: y(value) }),
        svg("text", { x: MARGIN.left - 4, y: y(value) + 2, "text-anchor": "end" }, label(value)),
      ]),
      this.marks(Math.floor(width / 55)).map(([index, text]) =>
        svg("text", { x: x(index), y: height - 2, "text-anchor": "middle" }, text),
      ),
      this.series.map((one) =>
        svg("path", { class: `trace ${one.shape ?? ""}`, d: pathOf(one, x, y), style: { color: one.colour } }),
      ),
      set(this.cursor, { y1: 2, y2: bottom }),
    );
    this.x = x;
    this.point(this.index);
  }

  point(index) {
    this.index = index;
    if (this.x) set(this.cursor, { x1: this.x(index + 0.5), x2: this.x(index + 0.5) });
    const items = this.series.map(({ label, colour, shape, values }) => {
      const value = html("b", { "data-fact": `${this.title} ${label}` }, number(values[index], this.decimals));
      return legendItem(colour, shape ? "" : "line", label, value);
    });
    fill(this.legend, html("h3", {}, this.title, html("span", {}, `, ${this.unit}`)), items);
  }
}
