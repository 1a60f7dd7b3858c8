"""A run's figures, and the pages that hold them."""

from typing import TYPE_CHECKING

from gridflock.common.lazy import exported

if TYPE_CHECKING:
    from gridflock.abm.report.charts import dispatch_chart, loss_chart, price_chart, regulation_chart, storage_chart
    from gridflock.abm.report.network import network_chart

__all__ = ["dispatch_chart", "loss_chart", "network_chart", "price_chart", "regulation_chart", "storage_chart"]
__getattr__, __dir__ = exported(
    __name__,
    {
        "dispatch_chart": "gridflock.abm.report.charts",
        "loss_chart": "gridflock.abm.report.charts",
        "price_chart": "gridflock.abm.report.charts",
        "regulation_chart": "gridflock.abm.report.charts",
        "storage_chart": "gridflock.abm.report.charts",
        "network_chart": "gridflock.abm.report.network",
    },
)
