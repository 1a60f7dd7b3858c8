// Starts every panel, then goes to the place that the address names.

import { startDetails } from "./cards/details.js";
import { startNetwork } from "./diagram/network.js";
import { byId, fill, html } from "./dom.js";
import { startControls } from "./panels/controls.js";
import { startConversation } from "./panels/conversation.js";
import { startOverview } from "./panels/overview.js";
import { startSignals } from "./panels/signals.js";
import { startSplit } from "./panels/split.js";
import { startTimeline } from "./panels/timeline.js";
import { run } from "./run.js";
import { followAddress } from "./state.js";
import { startTogether } from "./together.js";

function introduce() {
  document.title = `gridflock replay of ${run.title}`;
  byId("title").textContent = run.title;
  byId("subtitle").textContent = run.subtitle;
  byId("sampling").textContent = run.notes.join(" ");
  byId("sampling").hidden = !run.notes.length;
  fill(
    byId("warnings"),
    run.warnings.map((warning) => html("li", {}, warning)),
  );
  if (run.warnings.length) byId("help").append(` · ⚠ ${run.warnings.length}`);
}

introduce();
startControls();
startTimeline();
startNetwork();
startConversation();
startOverview();
startDetails();
startSignals();
startSplit();
startTogether();
followAddress();
