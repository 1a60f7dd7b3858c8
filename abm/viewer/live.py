"""The live view: Mesa's SolaraViz on a running model, with the report's figures. It needs the `live` extra."""

import threading
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, get_args

import solara
from matplotlib.figure import Figure
from mesa.visualization import SolaraViz

from gridflock.abm.report import charts
from gridflock.abm.report.network import network_chart
from gridflock.abm.results.folder import Results
from gridflock.abm.scenario.schema import Scenario
from gridflock.abm.scenario.unused import without_unused
from gridflock.abm.simulation import Simulation
from gridflock.agents.aggregator.split.request import WEIGHTINGS
from gridflock.common.errors import InputError

_FIGURES: dict[str, Callable[[Results], Figure]] = {
    "network": lambda results: network_chart(results, latest=True),
    "dispatch": charts.dispatch_chart,
    "prices": charts.price_chart,
    "batteries": charts.storage_chart,
    "regulation": charts.regulation_chart,
    "losses": charts.loss_chart,
}
# Mesa puts a component in a movable tile of half the width, under a tab. The one here should fill the page.
# Solara's own blue is too light under white text.
_STYLE = """
.vue-grid-item { width: 100% !important; height: auto !important; }
.vue-grid-item img { max-height: calc(100vh - 260px); object-fit: contain; }
.v-tabs, .vue-resizable-handle { display: none; }
.v-window { overflow: visible; }
.v-application :is(.v-btn, .v-toolbar).primary { background-color: #0068a3 !important; }
"""
_figure = solara.reactive("network")  # kept out here, since Mesa makes its components anew on every render
closing = threading.Event()  # Mesa plays in a thread that would outlive the server


class LiveSimulation(Simulation):
    """On reset Mesa builds a new model of the same class, with the controls' values as keywords."""

    def __init__(self, base: Scenario, participation: float, weighting: str, storage_mode: str) -> None:
        self.refusal = ""
        changes = {
            "households.participation": participation,
            "aggregator.weighting": weighting,
            "market.storage_mode": storage_mode,
        }
        try:
            scenario = without_unused(base.with_values(changes))
        except InputError as error:
            scenario, self.refusal = base, f"{error} The scenario's own values are in use."
        super().__init__(scenario)

    def step(self) -> None:
        """Mesa takes as many steps as its Render Interval says, also past the end of the run."""
        if self.running:
            super().step()
        if closing.is_set():
            self.running = False


def controls_for(scenario: Scenario) -> dict[str, dict[str, Any]]:
    def choice(label: str, value: str, known: Iterable[str]) -> dict[str, Any]:
        return {"type": "Select", "label": label, "value": value, "values": list(dict.fromkeys([*known, value]))}

    share = {"value": scenario.households.participation, "min": 0.0, "max": 1.0, "step": 0.05}
    modes = get_args(type(scenario.market).model_fields["storage_mode"].annotation)
    return {
        "participation": {"type": "SliderFloat", "label": "Participation", **share},
        "weighting": choice("Weighting", scenario.aggregator.weighting, WEIGHTINGS),
        "storage_mode": choice("Storage mode", scenario.market.storage_mode, modes),
    }


@solara.component
def LiveView(scenario: Scenario) -> None:
    """Each browser tab has a model of its own."""
    controls = controls_for(scenario)
    model = solara.use_memo(
        lambda: LiveSimulation(scenario, **{name: control["value"] for name, control in controls.items()}), []
    )
    solara.Style(_STYLE)
    solara.Title("gridflock live")
    SolaraViz(
        model,
        components=[(_panel, 0)],
        model_params={"base": scenario, **controls},
        name=f"gridflock live: {Path(scenario.grid.case).name}",
    )


def _panel(model: LiveSimulation) -> Any:
    settings = model.settings
    with solara.Column(gap="6px") as column:
        if model.refusal:
            solara.Warning(model.refusal)
        solara.Text(
            f"Participation {settings.households.participation:.0%}, weighting {settings.aggregator.weighting},"
            f" storage mode {settings.market.storage_mode}. Changed controls take effect on Reset."
        )
        if model.now is None:
            solara.Text("Press Step. The first one also clears the day-ahead market.", style="font-weight: bold")
            return column
        results = model.results
        now = results.system.iloc[-1]
        solara.Text(
            f"{now.time:%a %d %b %H:%M}: load {now.load_mw:.1f} MW, losses {now.loss_mw:.2f} MW,"
            f" real-time price {now.price_real_time:.2f} {settings.tariff.currency}/MWh",
            style="font-weight: bold",
        )
        solara.ToggleButtonsSingle(_figure, list(_FIGURES), dense=True)
        solara.FigureMatplotlib(_FIGURES[_figure.value](results), format="png", dpi=130)
    return column
