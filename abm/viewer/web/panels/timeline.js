// The clock, the slider with its events, and the line that says what is happening.

import { byId, fill, html, options } from "../dom.js";
import { clock, mw } from "../format.js";
import { toInterval } from "../moves.js";
import { grouped, run } from "../run.js";
import { bind, interval, update, whenever } from "../state.js";

const EVENTS = {
  trip: { sign: "✕", label: "trip", colour: "var(--red)" },
  shortfall: { sign: "▼", label: "shortfall", colour: "var(--red)" },
  start: { sign: "▲", label: "start or stop", colour: "var(--blue)" },
  congestion: { sign: "■", label: "congestion", colour: "var(--orange)" },
  redispatch: { sign: "●", label: "redispatch", colour: "var(--orange)" },
  response: { sign: "★", label: "demand response", colour: "var(--green)" },
  transfer: { sign: "◆", label: "transfer", colour: "var(--pink)" },
};
const eventsIn = grouped(run.events, (event) => event.interval);
const last = run.intervals.length - 1;

/** At most about `most` round times, as pairs of interval and label. */
export function timeMarks(most) {
  const hours = (run.intervals.length * run.stepMinutes) / 60;
  const every = [1, 2, 3, 6, 12].find((step) => hours / step <= most + 0.5) ?? 24;
  const marks = [...run.intervals.entries()].filter(([, { minute }]) => minute % (60 * every) === 0);
  const skip = every === 24 ? Math.ceil(marks.length / most) : 1;
  return marks
    .filter((_, place) => place % skip === 0)
    .map(([index, { minute, day }]) => [index, minute === 0 && hours > 25 ? day.slice(4, 10) : clock(minute)]);
}

function mark([index, events]) {
  const { sign, colour } = EVENTS[events[0].kind];
  const title = `${clock(run.intervals[index].minute)} ${events.map((event) => event.text).join(" ")}`;
  const style = { left: `${(100 * index) / last}%`, color: colour };
  const click = () => update(toInterval(index));
  return html("button", { type: "button", class: "link", tabindex: -1, title, style, click }, sign);
}

function draw() {
  const now = interval();
  const { day, minute, zone } = run.intervals[now];
  byId("clock").textContent = `${clock(minute)}–${clock(minute + run.stepMinutes)}`;
  byId("date").textContent = `${day} ${zone}`;
  byId("slider").value = now;
  const events = eventsIn.get(now)?.map((event) => `${EVENTS[event.kind].sign} ${event.text}`);
  const balance = `Load ${mw(run.system.load_mw[now], 1)} · losses ${mw(run.system.loss_mw[now])}`;
  fill(byId("headline"), events ? html("span", { class: "event" }, events.join(" ")) : balance);
  byId("headline").title = byId("headline").textContent;
}

export function startTimeline() {
  const counts = grouped(run.events, (event) => event.kind);
  const kinds = Object.entries(EVENTS)
    .filter(([kind]) => counts.has(kind))
    .map(([kind, { sign, label }]) => [kind, `${sign} ${label} (${counts.get(kind).length})`]);
  bind(fill(byId("event-kind"), options([["", kinds.length ? "any event" : "no events"], ...kinds])), "event");
  fill(byId("marks"), [...eventsIn].map(mark));
  fill(
    byId("hours"),
    timeMarks(12).map(([index, label]) => html("span", { style: { left: `${(100 * index) / last}%` } }, label)),
  );
  byId("slider").max = last;
  byId("slider").addEventListener("input", (event) => update(toInterval(event.target.valueAsNumber)));
  whenever(interval, draw);
}
