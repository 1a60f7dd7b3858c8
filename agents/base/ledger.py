"""The one book through which every payment passes."""

from gridflock.agents.base.journal import Journal


class Ledger:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal

    def pay(self, payer: str, payee: str, item: str, amount: float) -> None:
        """Record a payment. A negative amount is written as a payment the other way."""
        if amount == 0:
            return
        if amount < 0:
            payer, payee, amount = payee, payer, -amount
        self._journal.add("ledger", payer=payer, payee=payee, item=item, amount=float(amount))
