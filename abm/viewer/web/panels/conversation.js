// The sequence diagram of the present interval's messages.

import { byId, fill, html, link, options } from "../dom.js";
import { number } from "../format.js";
import { passesFilter } from "../moves.js";
import { keyOf, nameOf, ROLES } from "../roles.js";
import { grouped, messages, messagesIn, run } from "../run.js";
import { bind, interval, state, update, whenever } from "../state.js";

const speakers = new Set(messages.flatMap((message) => [message.sender, message.recipient]));
const members = grouped(speakers, (agent) => agent.role);
const lanes = Object.keys(ROLES).filter((role) => members.has(role));
const rows = new Map();

const lanePercent = (agent) => (100 * (lanes.indexOf(agent.role) + 0.5)) / lanes.length;
const agentLink = (agent) => link(keyOf(agent), nameOf(agent));

function row(message) {
  const { index, sender, recipient, text } = message;
  const alike = (other) => other.sender === sender && other.recipient === recipient && other.kind === message.kind;
  const nth = messagesIn[message.interval].filter(alike).indexOf(message);
  const [from, to] = [lanePercent(sender), lanePercent(recipient)];
  const flight = html("i", {
    class: to < from ? "flight leftward" : "flight",
    style: { left: `${Math.min(from, to)}%`, width: `${Math.abs(to - from)}%`, color: ROLES[sender.role].colour },
  });
  const sentence = html(
    "span",
    {},
    agentLink(sender),
    " → ",
    agentLink(recipient),
    ": ",
    html("span", { class: "words", "data-fact": `${sender.name} ${recipient.name} ${message.kind} ${nth}` }, text),
  );
  const click = () => update({ message: index });
  const attributes = { class: "message", style: { "--middle": (from + to) / 2 }, click };
  rows.set(index, html("div", attributes, html("p", { class: "sentence" }, sentence), flight));
  return rows.get(index);
}

function draw() {
  rows.clear();
  const phases = grouped(messagesIn[interval()].filter(passesFilter), (message) => message.phase);
  fill(
    byId("conversation"),
    [...phases].map(([phase, said]) => [html("h3", { class: "phase" }, html("span", {}, phase)), ...said.map(row)]),
    !phases.size && html("p", { class: "empty" }, "This agent neither speaks nor is spoken to in this interval."),
  ).scrollTop = 0;
}

function follow() {
  byId("position").textContent = `message ${number(state.message + 1, 0)} of ${number(messages.length, 0)}`;
  for (const [index, element] of rows) {
    element.classList.toggle("current", index === state.message);
    element.classList.toggle("later", index > state.message);
  }
  const [list, current] = [byId("conversation"), rows.get(state.message)];
  if (!current) return;
  const room = Math.max(Math.min(60, (list.clientHeight - current.offsetHeight) / 2), 0);
  const lowest = current.offsetTop + current.offsetHeight + room - list.clientHeight;
  const wanted = Math.min(Math.max(list.scrollTop, lowest), current.offsetTop - room);
  // Stop where a whole row begins under the heading that stays in view.
  const tops = [...rows.values()].map((element) => element.offsetTop - list.firstElementChild.offsetHeight);
  list.scrollTop = tops.find((top) => top >= wanted - 1) ?? wanted;
}

/** A lane that several agents share opens the one who is talking, or else its first. */
function laneHead(role) {
  const click = () => {
    const { sender, recipient } = messages[state.message];
    const agent = [sender, recipient, ...members.get(role)].find((candidate) => candidate.role === role);
    update({ chosen: keyOf(agent), tab: "agent" });
  };
  const { lane, colour, about } = ROLES[role];
  return html("span", {}, html("button", { type: "button", title: about, style: { "--colour": colour }, click }, lane));
}

export function startConversation() {
  const agents = lanes.flatMap((role) => run.agents.filter((agent) => agent.role === role && speakers.has(agent)));
  const choices = agents.map((agent) => [keyOf(agent), nameOf(agent)]);
  bind(fill(byId("filter"), options([["", "everyone"], ...choices])), "filter");
  fill(byId("lanes"), lanes.map(laneHead));
  byId("conversation").style.setProperty("--lanes", lanes.length);
  whenever(() => [interval(), state.filter], draw);
  whenever(() => [state.message, state.filter], follow);
}
