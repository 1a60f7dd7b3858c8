// An agent's card: its last decision and what led to it, its state, and its money.

import { html, link } from "../dom.js";
import { clock, flow, money, mw, number, percent, price, quantity } from "../format.js";
import { nameOf, ROLES } from "../roles.js";
import { busAt, chargePercent, messages, messagesIn, run, storesOf, sum, total } from "../run.js";
import { interval, state } from "../state.js";
import { columns, decision, figures, heading } from "./card.js";
import { homeLists } from "./home-card.js";

const RECORDED = run.recordedPrices && { rule: "This run replays recorded prices." };

// The kinds of message that carry a decision. Each answers another kind, which is its reason, or follows a rule.
const DECISIONS = {
  Enrolment: { rule: "These owners take part. Each keeps a reserve for itself." },
  CustomerPlan: { rule: "Load and solar are forecast, and the batteries' policy is tried on that forecast." },
  CustomerUse: { rule: "Load and solar come as they will, and the batteries follow their policy." },
  Booking: { answers: "BookingRequest" },
  DemandBid: { rule: "It adds up its customers' plans and its forecast of all other load." },
  DemandForecast: { rule: "It forecasts load and solar, and adds what its customers' batteries will do." },
  UnitOffer: { rule: "A unit offers its true costs and limits, unless its class says otherwise." },
  UnitOutput: { answers: "UnitSetpoint" },
  StorageOffer: { rule: "It offers what its batteries can do from their present charge, with wear priced in." },
  StorageOutput: { answers: "StorageSetpoint" },
  ResourceBid: { rule: "Its own schedule_mw and demand_curve decide." },
  ResourcePower: { rule: "Its own power_mw decides, or else its bid." },
  ConstraintTerms: { rule: "It is a rule that was added to the market." },
  Payout: { answers: "Statement" },
  DayAheadPrices: RECORDED || { answers: "DemandBid" },
  RealTimePrices: RECORDED || { answers: "DemandForecast" },
};

function lastMessage(upTo, fits) {
  for (let index = upTo; index >= 0; index--) if (fits(messages[index])) return messages[index];
}

/** The card's figures are those of the whole interval, so a decision that is still to come in it beats an older one. */
function lastDecision(agent) {
  const decides = ({ sender, kind }) => sender === agent && kind in DECISIONS;
  const last = lastMessage(state.message, decides);
  const made = last?.interval === interval() ? last : (messagesIn[interval()].find(decides) ?? last);
  const start = run.units.find(({ name }) => name === agent.name)?.starts[interval()];
  if (!made) return decision([["Decision", "None yet. Step forward."]]);
  const { answers, rule } = DECISIONS[made.kind];
  const cause = answers && lastMessage(made.index, ({ recipient, kind }) => recipient === agent && kind === answers);
  const quote = (message, who) => [
    `“${message.text}” `,
    html("span", { class: "about" }, `${who}, ${clock(run.intervals[message.interval].minute)}`),
  ];
  return decision([
    start && ["Why it starts", start],
    ["Decision", quote(made, `to ${nameOf(made.recipient)}`)],
    cause ? ["Reason", quote(cause, `from ${nameOf(cause.sender)}`)] : rule && ["Reason", rule],
  ]);
}

function unitState(unit, now) {
  const bus = busAt.get(unit.bus);
  return [
    ["Output", unit.on[now] ? mw(unit.p_mw[now]) : unit.tripped[now] ? "tripped" : "off"],
    ["Range when on", `${number(unit.min_mw, 1)} to ${mw(unit.max_mw, 1)}`],
    ["Sold day ahead", mw(unit.day_ahead_mw[now])],
    unit.redispatch_mw && ["Moved by redispatch", mw(unit.redispatch_mw[now] ?? 0)],
    ["Regulation held", mw(unit.regulation_mw[now])],
    [link(`bus:${bus.bus}`, `Price at bus ${bus.name}`), price(bus.price_real_time[now])],
    ["Cost of this interval", money(unit.cost[now])],
  ];
}

function resourceState(resource, now) {
  const bus = busAt.get(resource.bus);
  return [
    ["Took", mw(resource.power_mw[now])],
    ["Asked for", mw(resource.wanted_mw[now])],
    ["Bought day ahead", mw(resource.day_ahead_mw[now])],
    [link(`bus:${bus.bus}`, `Price at bus ${bus.name}`), price(bus.price_real_time[now])],
  ];
}

function batteryState(stores, now) {
  const regulates = stores.some((store) => store.regulation_mw.some(Boolean));
  return [
    ["Batteries", flow(total(stores, "power_mw", now), mw)],
    ["Stored", quantity(total(stores, "energy_mwh", now), "MWh", 2)],
    ["Charge", percent(chargePercent(stores, now))],
    regulates && ["Regulation held", mw(total(stores, "regulation_mw", now))],
  ];
}

function stateOf(agent, now) {
  const system = (label, column, inUnit = mw) => [label, inUnit(run.system[column][now])];
  const unit = run.units.find(({ name }) => name === agent.name);
  const prices = [
    system("Day-ahead price", "price_day_ahead", price),
    system("Real-time price", "price_real_time", price),
  ];
  const resource = run.resources.find(({ name }) => name === agent.name);
  if (unit) return unitState(unit, now);
  if (resource) return resourceState(resource, now);
  if (storesOf.has(agent.name)) return batteryState(storesOf.get(agent.name), now);
  if (agent.role === "retailer") return [system("Load", "load_mw"), system("Solar", "solar_mw"), ...prices];
  if (agent.role !== "iso") return [];
  return [
    system("Generation", "generation_mw"),
    system("Losses", "loss_mw"),
    system("Unserved", "unserved_mw"),
    ...prices,
  ];
}

function moneyOf(agent, now) {
  const items = Object.entries(agent.money).filter(([, amounts]) => amounts[now]);
  const capital = (item) => item[0].toUpperCase() + item.slice(1);
  return [
    ...items.map(([item, amounts]) => [capital(item), money(amounts[now])]),
    ["Received less paid", money(sum(items, ([, amounts]) => amounts[now])), "total"],
  ];
}

export function agentCard(agent, now) {
  return [
    heading(nameOf(agent), ROLES[agent.role].about),
    lastDecision(agent),
    columns(figures("In this interval", stateOf(agent, now)), figures("Money so far", moneyOf(agent, now))),
    agent.role === "homes" && homeLists(run.homes),
  ];
}
