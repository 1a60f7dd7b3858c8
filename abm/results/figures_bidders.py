"""The summary's figures for the owners that bid for profit."""

from typing import Any

from gridflock.abm.results.folder import Results


def figures(results: Results) -> dict[str, Any]:
    """Of all bidders together. The table `bidders` has each one's own."""
    days = results.bidders
    return {
        "bidder_profit": days.profit.sum(min_count=1),
        "bidder_markup": days.markup.mean(),
        "bidder_withhold": days.withhold.mean(),
    }
