"""The one book through which every payment passes."""

from gridflock.agents.base.journal import Journal

# What the ISO pays and charges for.
DAY_AHEAD_ENERGY, REAL_TIME_ENERGY = "day-ahead energy", "real-time energy"
REGULATION, RESERVE, MAKE_WHOLE, UPLIFT = "regulation", "reserve", "make-whole", "uplift"


class Ledger:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal

    def pay(self, payer: str, payee: str, item: str, amount: float) -> None:
        """Record a payment. A negative amount is written as a payment the other way."""
        if amount == 0:
            return
        if amount < 0:
            payer, payee, amount = payee, payer, -amount
        self._journal.add_row("ledger", payer=payer, payee=payee, item=item, amount=float(amount))
