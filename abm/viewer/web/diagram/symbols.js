// The parts of the one-line diagram. Each has its element, and `draw` to show an interval.

import { set, svg } from "../dom.js";
import { flow, kw, mw, percent, price, quantity } from "../format.js";
import { keyOf, nameOf, roleOf } from "../roles.js";
import { agentNamed, busAt, chargePercent, sentMw, total } from "../run.js";

const BAR_HEIGHT = 18;
const CELL = { width: 9, height: 18, pitch: 12 };
const STILL_MW = 0.005;
const ARROW = "M-5 -5L6 0L-5 5Z";

const shortened = (name) => (name.length > 8 ? `${name.slice(0, 7)}…` : name);

export function branchSymbol(branch, index, mostMw) {
  const [x, y, heading] = branch.middle;
  const points = branch.points.join(" ");
  const [title, wire] = [svg("title"), svg("polyline", { class: "wire", points })];
  const arrow = svg("path", { class: "arrow", d: ARROW });
  const reach = svg("polyline", { class: "reach", points });
  const element = svg("g", { class: "branch", "data-key": `branch:${index}` }, title, reach, wire, arrow);
  function draw(now, colour) {
    const power = branch.p_from_mw[now];
    const out = branch.in_service[now] === 0;
    const size = Math.sqrt(Math.abs(power) / mostMw);
    element.classList.toggle("out", out || power === null);
    element.style.color = out ? "var(--red)" : colour;
    wire.style.strokeWidth = 1.1 + 3.4 * size;
    const scale = Math.abs(power) > STILL_MW ? 0.8 + 0.6 * size : 0;
    set(arrow, { transform: `translate(${x} ${y}) rotate(${heading + (power < 0 ? 180 : 0)}) scale(${scale})` });
    const load = `${percent(branch.loading_percent[now])} loaded, loss ${kw(1000 * branch.loss_mw[now], 0)}`;
    const state = out ? "out of service" : power === null ? "flow unknown" : `${mw(sentMw(branch, now))}, ${load}`;
    title.textContent = `Branch ${branch.name}: ${state}`;
  }
  return { element, draw, branch };
}

export function busSymbol(bus) {
  const { x, y, width } = bus;
  const title = svg("title");
  const bar = svg("rect", { x: x - width / 2, y: y - BAR_HEIGHT / 2, width, height: BAR_HEIGHT, rx: 3 });
  const label = svg("text", { x, y }, bus.label);
  const element = svg(
    "g",
    { class: "bus", "data-key": `bus:${bus.bus}`, "data-fact": `bus ${bus.name}` },
    title,
    bar,
    label,
  );
  function draw(now, { colour, ink }) {
    const dead = bus.vm_pu[now] === 0;
    element.classList.toggle("dead", dead);
    bar.style.fill = dead ? "var(--panel)" : colour;
    element.style.color = dead ? "var(--red)" : ink;
    element.dataset.says = dead ? "cut off" : price(bus.price_real_time[now]);
    const voltage = dead ? "cut off" : quantity(bus.vm_pu[now], "p.u.", 3);
    title.textContent = `Bus ${bus.name}: ${price(bus.price_real_time[now])}, voltage ${voltage}, load ${mw(bus.load_mw[now])}`;
  }
  return { element, draw, bus };
}

/** All the units of a bus are one machine. If there are several, it leads to the bus's card, which lists them. */
export function unitSymbol(units) {
  const bus = busAt.get(units[0].bus);
  const single = units.length === 1;
  const [title, output] = [svg("title"), svg("text", { class: "output", x: -14, y: 8 })];
  const element = svg(
    "g",
    {
      class: "unit",
      "data-fact": `units at ${bus.name}`,
      "data-key": single ? keyOf(units[0]) : `bus:${bus.bus}`,
      transform: `translate(${bus.x - bus.width / 2 - 18} ${bus.y})`,
    },
    title,
    svg("circle", { class: "halo", r: 16 }),
    svg("path", { class: "wire", d: "M10 0H18" }),
    svg("circle", { class: "machine", r: 10 }),
    svg("path", { class: "wave", d: "M-6 0q3 -7 6 0t6 0" }),
    svg("text", { class: "name", x: -14, y: -8 }, single ? shortened(units[0].name) : `${units.length} units`),
    output,
  );
  function draw(now) {
    const on = units.some((unit) => unit.on[now]);
    const tripped = units.some((unit) => unit.tripped[now]);
    element.classList.toggle("off", !on);
    element.classList.toggle("tripped", tripped);
    output.textContent = on ? mw(total(units, "p_mw", now), 0) : tripped ? "tripped" : "off";
    element.dataset.says = `${output.textContent} ${units.map((unit) => unit.on[now])}`;
    title.textContent = units.map((unit) => `${unit.name}: ${unit.on[now] ? mw(unit.p_mw[now]) : "off"}`).join("\n");
  }
  return { element, draw, speaksFor: units.map((unit) => unit.name) };
}

/** `place` counts the batteries between this one and its bus. */
export function storeSymbol(store, place) {
  const bus = busAt.get(store.bus);
  const owner = agentNamed.get(store.owner);
  const [x, y] = [bus.x + bus.width / 2 + 4 + place * CELL.pitch, bus.y - CELL.height / 2];
  const [title, charge] = [svg("title"), svg("rect", { class: "charge", x, width: CELL.width })];
  const element = svg(
    "g",
    { class: "store", "data-key": keyOf(owner), style: { color: roleOf(owner.name).colour } },
    title,
    svg("rect", { class: "halo", x: x - 2.5, y: y - 5, width: CELL.width + 5, height: CELL.height + 8, rx: 3 }),
    svg("rect", { class: "charge", x: x + 2.5, y: y - 2.5, width: CELL.width - 5, height: 2.5 }),
    svg("rect", { class: "case", x, y, width: CELL.width, height: CELL.height, rx: 1 }),
    charge,
  );
  function draw(now) {
    const full = chargePercent([store], now);
    const height = (CELL.height * full) / 100 || 0;
    set(charge, { y: y + CELL.height - height, height });
    const power = flow(store.power_mw[now], (value) => mw(value, 3));
    title.textContent = `${nameOf(owner)} at bus ${bus.name}: ${percent(full)} full, ${power}`;
  }
  return { element, draw, store, centre: [x + CELL.width / 2, bus.y], speaksFor: [store.owner] };
}

/** All the resources of a bus are one arrow below it, which points down while they consume. */
export function resourceSymbol(resources) {
  const bus = busAt.get(resources[0].bus);
  const single = resources.length === 1;
  const [title, arrow] = [svg("title"), svg("path", { class: "arrow", d: ARROW })];
  const element = svg(
    "g",
    {
      class: "resource",
      "data-key": single ? keyOf(resources[0]) : `bus:${bus.bus}`,
      transform: `translate(${bus.x - bus.width / 2 + 5} ${bus.y + BAR_HEIGHT / 2})`,
    },
    title,
    svg("circle", { class: "halo", cy: 10, r: 9 }),
    svg("path", { class: "wire", d: "M0 0V10" }),
    arrow,
    svg("text", { x: -8, y: 15 }, single ? shortened(resources[0].name) : `${resources.length} resources`),
  );
  function draw(now) {
    set(arrow, { transform: `translate(0 11) rotate(${total(resources, "power_mw", now) < 0 ? -90 : 90})` });
    title.textContent = resources.map((each) => `${each.name} takes ${mw(each.power_mw[now])}`).join("\n");
  }
  return { element, draw, speaksFor: resources.map((each) => each.name) };
}

/** A bow from the top of one battery to the top of another. */
export function transferSymbol([x0, y0], [x1, y1], share, text) {
  const lift = 22 + Math.hypot(x1 - x0, y1 - y0) / 7;
  const [top0, top1] = [y0 - 12, y1 - 17];
  const d = `M${x0} ${top0}C${x0} ${top0 - lift} ${x1} ${top1 - lift} ${x1} ${top1}`;
  return svg(
    "g",
    { class: "transfer" },
    svg("title", {}, text),
    svg("path", { class: "wire", d, "stroke-width": 1.2 + 1.6 * share }),
    svg("path", { class: "arrow", d: ARROW, transform: `translate(${x1} ${top1}) rotate(90)` }),
  );
}
