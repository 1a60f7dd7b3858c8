// The kinds of agent, in the order of their lanes.

import { agentNamed } from "./run.js";

export const ROLES = {
  homes: {
    lane: "Homes",
    batteries: "kept by homes",
    colour: "var(--orange)",
    about: "All households. They use power, and keep, lend or rent storage.",
  },
  operator: {
    lane: "CES",
    batteries: "cloud storage (CES)",
    colour: "var(--pink)",
    about: "Cloud energy storage: it rents out space in one shared battery.",
  },
  retailer: {
    lane: "Retailer",
    colour: "var(--grey)",
    about: "Buys all load from the market, and bills it by tariff.",
  },
  aggregator: {
    lane: "Aggregator",
    batteries: "lent to the aggregator",
    colour: "var(--green)",
    about: "Offers the lent batteries to the market as one fleet.",
  },
  iso: {
    lane: "ISO",
    colour: "var(--ink)",
    about: "The system operator: it clears the market and holds the frequency.",
  },
  generator: {
    lane: "Generators",
    colour: "var(--blue)",
    about: "Offers its costs, and follows the ISO within its limits.",
  },
  battery: {
    lane: "Batteries",
    batteries: "grid batteries",
    colour: "var(--sky)",
    about: "A large battery that the ISO schedules.",
  },
  resource: {
    lane: "Resources",
    colour: "var(--red)",
    about: "A load or producer that decides its own power, and trades it at its bus's prices.",
  },
  other: { lane: "Others", colour: "var(--grey)", about: "" },
};

export const roleOf = (name) => ROLES[agentNamed.get(name).role];

/** Agents of which a run has only one go by their role, and the others by their own names. */
export function nameOf(agent) {
  if (agent.name === agent.role) return ROLES[agent.role].lane;
  return agent.name === "ces" ? "CES operator" : agent.name;
}

export const keyOf = (agent) => `agent:${agent.name}`;
