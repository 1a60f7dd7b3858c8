// Inside an interval: the frequency, and the AGC's signals against the responses.

import { byId, fill } from "../dom.js";
import { clock } from "../format.js";
import { tickAt } from "../moves.js";
import { run } from "../run.js";
import { interval, state, update, whenever } from "../state.js";
import { Chart } from "./chart.js";

const FOLLOWERS = [
  ["fleet", "batteries", "var(--green)", "var(--ink)"],
  ["units", "units", "var(--sky)", "var(--blue)"],
];

const ticksOf = (column) => run.ticks[column].slice(interval() * run.ticks.count, (interval() + 1) * run.ticks.count);

function marks(most) {
  const every = [1, 2, 5, 10, 15].find((minutes) => run.stepMinutes / minutes <= most) ?? 30;
  return Array.from({ length: Math.ceil(run.stepMinutes / every) }, (_, place) => [
    tickAt(60 * every * place),
    clock(run.intervals[interval()].minute + every * place),
  ]);
}

export function startSignals() {
  const shared = { marks, range: [0], seek: (tick) => update({ tick }) };
  const frequency = new Chart({ title: "Frequency error", unit: "mHz", decimals: 1, ...shared });
  const agc = new Chart({ title: "Regulation", unit: "MW injected", decimals: 2, ...shared });
  const asked = FOLLOWERS.filter(([who]) => run.ticks[`${who}_request_mw`].some(Boolean));
  fill(byId("signals"), frequency.element, asked.length > 0 && agc.element);

  function draw() {
    const values = ticksOf("frequency_error_hz").map((hertz) => (hertz === null ? null : 1000 * hertz));
    frequency.show([{ label: "measured less nominal", colour: "var(--red)", values }]);
    if (!asked.length) return;
    agc.show(
      asked.flatMap(([who, name, colour, response]) => [
        { label: `signal to ${name}`, colour, shape: "band", values: ticksOf(`${who}_request_mw`) },
        { label: `response of ${name}`, colour: response, values: ticksOf(`${who}_response_mw`) },
      ]),
    );
  }

  whenever(interval, draw);
  whenever(
    () => [interval(), state.tick],
    () => {
      frequency.point(state.tick);
      agc.point(state.tick);
    },
  );
}
