// The card of one sampled home.

import { link } from "../dom.js";
import { flow, kw, money, percent } from "../format.js";
import { busAt, grouped } from "../run.js";
import { columns, decision, figures, heading, linkList } from "./card.js";

const ROLES = {
  participant: "Lends its battery to the aggregator",
  "non-participant": "Owns a battery and keeps it",
  renter: "Rents space in the cloud storage",
  "no battery": "Has no storage",
};

export const homeKey = (home) => `home:${home.number}`;
export const homeName = (home) => `Home ${home.number}, ${home.role}`;

/** A line of links for each role. */
export function homeLists(homes) {
  return [...grouped(homes, (home) => home.role)].map(([role, some]) =>
    linkList(
      `Sampled homes, ${role}`,
      some.map((home) => link(homeKey(home), String(home.number))),
    ),
  );
}

export function homeCard(home, now) {
  const bus = busAt.get(home.bus);
  const [role, reason] = home.says[home.saying[now]];
  const stores = home.soc[now] !== null;
  const [bill, earnings] = [home.bill[now], home.earnings[now]];
  const storage = `Its ${role === "renter" ? "space" : "battery"} is ${flow(home.battery_kw[now], kw)}.`;
  return [
    heading(`Home ${home.number}`, `${ROLES[role] ?? role}, at `, link(`bus:${bus.bus}`, `bus ${bus.name}`), "."),
    decision([
      ["Decision", stores ? storage : "None to make."],
      ["Reason", `“${reason}”`],
    ]),
    columns(
      figures("In this interval", [
        ["Load", kw(home.load_kw[now])],
        ["Solar", kw(home.solar_kw[now])],
        stores && ["Charge", percent(100 * home.soc[now])],
      ]),
      figures("Money so far; rent and shares come at midnight", [
        ["Bill", money(-bill, 3)],
        ["Earnings", money(earnings, 3)],
        ["Received less paid", money(earnings - bill, 3), "total"],
      ]),
    ),
  ];
}
