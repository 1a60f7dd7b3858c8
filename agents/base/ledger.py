"""The one book through which every payment passes."""

from gridflock.agents.base.journal import Journal

# What the ISO pays and charges for.
DAY_AHEAD_ENERGY, REAL_TIME_ENERGY = "day-ahead energy", "real-time energy"
REGULATION, RESERVE, MAKE_WHOLE, UPLIFT = "regulation", "reserve", "make-whole", "uplift"
REDISPATCH, INERTIA, AS_BID = "redispatch", "inertia", "pay-as-bid"
SERVICES = REGULATION, RESERVE, MAKE_WHOLE, REDISPATCH, INERTIA, AS_BID  # they are charged to the load, as uplift
EVENT_PAY, GUARANTEE = "demand response", "guarantee"  # what an aggregator is paid for events, and owes its homes


class Ledger:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._watched: dict[str, dict[str, float]] = {}

    def received_since(self, party: str) -> dict[str, float]:
        """Less what it paid, by item, since it last asked. The first time it is nothing."""
        received, self._watched[party] = self._watched.get(party, {}), {}
        return received

    def pay(self, payer: str, payee: str, item: str, amount: float) -> None:
        """Record a payment. A negative amount is written as a payment the other way."""
        if amount == 0:
            return
        for party, received in ((payee, amount), (payer, -amount)):
            if (book := self._watched.get(party)) is not None:
                book[item] = book.get(item, 0.0) + received
        if amount < 0:
            payer, payee, amount = payee, payer, -amount
        self._journal.add_row("ledger", payer=payer, payee=payee, item=item, amount=float(amount))
