// The cards of a bus and of a branch.

import { link } from "../dom.js";
import { flow, kw, mw, percent, price, quantity } from "../format.js";
import { keyOf, nameOf } from "../roles.js";
import { agentNamed, busAt, run, sentMw } from "../run.js";
import { columns, figures, heading, linkList } from "./card.js";
import { homeLists } from "./home-card.js";

/** What is left of the price, in whole cents, so that the three parts add up as they are shown. */
function energyPart(bus, now) {
  const cents = (column) => Number(bus[column][now]?.toFixed(2));
  return cents("price_real_time") - cents("congestion_price_real_time") - cents("loss_price_real_time");
}

export function busCard(bus, now) {
  const here = (items) => items.filter((item) => item.bus === bus.bus);
  const names = here([...run.units, ...run.resources, ...run.stores]).map((item) => item.name ?? item.owner);
  const agents = names.map((name) => agentNamed.get(name)).map((agent) => link(keyOf(agent), nameOf(agent)));
  const row = (label, column, inUnit) => [label, inUnit(bus[column][now])];
  return [
    heading(`Bus ${bus.name}`, `Index ${bus.bus} in the run's tables.`),
    columns(
      figures("Power", [
        row("Load", "load_mw", mw),
        row("Solar", "solar_mw", mw),
        row("Generation", "generation_mw", mw),
        row("Batteries", "storage_mw", (power) => flow(power, mw)),
        row("Unserved", "unserved_mw", mw),
        row("Voltage", "vm_pu", (value) => quantity(value, "p.u.", 3)),
      ]),
      figures("Prices", [
        row("Day ahead", "price_day_ahead", price),
        row("Real time", "price_real_time", price),
        ["of which energy", price(energyPart(bus, now))],
        row("of which congestion", "congestion_price_real_time", price),
        row("of which losses", "loss_price_real_time", price),
      ]),
    ),
    linkList("At this bus", agents),
    homeLists(here(run.homes)),
  ];
}

export function branchCard(branch, now) {
  const power = branch.p_from_mw[now];
  const [from, to] = (power < 0 ? [branch.to, branch.from] : [branch.from, branch.to]).map((bus) => busAt.get(bus));
  const priceAt = (bus) => [link(`bus:${bus.bus}`, `Bus ${bus.name}`), price(bus.price_real_time[now])];
  const loss = branch.loss_mw[now];
  return [
    heading(`Branch ${branch.name}`, branch.in_service[now] === 0 && "Out of service."),
    columns(
      figures("In this interval", [
        [`From bus ${from.name} to bus ${to.name}`, mw(sentMw(branch, now))],
        ["Loading", percent(branch.loading_percent[now], 1)],
        ["Loss", kw(loss === null ? null : 1000 * loss, 1)],
      ]),
      figures("Real-time prices at its ends", [priceAt(from), priceAt(to)]),
    ),
  ];
}
