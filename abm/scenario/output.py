"""The `output` section of a scenario."""

from typing import Literal

from gridflock.common.settings import Section

_WITHIN_INTERVALS = ("ticks", "telemetry", "splits", "messages", "home_samples")
_BY_PLACE = ("buses", "branches", "storage", "positions", "retail", "feeder_nodes")
LEFT_OUT = {"full": (), "intervals": _WITHIN_INTERVALS, "summary": _WITHIN_INTERVALS + _BY_PLACE}


class OutputSettings(Section):
    detail: Literal["full", "intervals", "summary"] = "full"
    """[Which tables are kept](results.md#long-runs). `intervals` leaves out ticks, messages and samples, and `summary`
    also the rows for each bus and branch. The summary and the audit are the same with each."""
