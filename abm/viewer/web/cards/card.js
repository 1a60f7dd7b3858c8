// The pieces of which the cards of agents, homes, buses and branches are made.

import { html } from "../dom.js";

export const heading = (name, ...about) =>
  html("div", {}, html("h3", {}, name), html("span", { class: "about" }, ...about));

/** Rows of label and value, with an optional class. A row that is false is left out. */
export function figures(caption, rows) {
  const lines = rows.filter(Boolean).map(([label, value, kind = ""]) => {
    const fact = `${caption} ${label.textContent ?? label}`;
    return html("tr", { class: kind }, html("th", {}, label), html("td", { "data-fact": fact }, value));
  });
  return lines.length > 0 && html("table", { class: "figures" }, html("caption", {}, caption), lines);
}

export const columns = (...tables) => html("div", { class: "columns" }, ...tables);

/** Rows of label and sentence. */
export function decision(rows) {
  const entries = rows
    .filter(Boolean)
    .map(([label, ...text]) => [html("dt", {}, label), html("dd", { "data-fact": label }, ...text)]);
  return html("dl", { class: "decision" }, entries);
}

export function linkList(label, links) {
  return (
    links.length > 0 && html("p", { class: "about" }, `${label}: `, links.flatMap((item) => [" · ", item]).slice(1))
  );
}
