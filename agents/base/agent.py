"""An agent with a name, an inbox and an account."""

from collections import defaultdict
from typing import TypeVar

import mesa

from gridflock.agents.base.journal import Journal
from gridflock.agents.base.ledger import Ledger
from gridflock.agents.base.messages import Message

ISO, RETAILER, AGGREGATOR, HOMES = "iso", "retailer", "aggregator", "homes"
# These only pay or are paid.
OTHER_CUSTOMERS, NETWORK_OWNER, FINANCIER = "other customers", "network owner", "financier"

Kind = TypeVar("Kind", bound=Message)


class Context:
    """What all parties share: the journal, the ledger and the post."""

    def __init__(self, model: mesa.Model, journal: Journal) -> None:
        self.model = model
        self.journal = journal
        self.ledger = Ledger(journal)
        self.inboxes: dict[str, dict[type[Message], dict[str, Message]]] = {}


class Agent(mesa.Agent):
    """An inbox keeps the latest message of each kind from each sender, so news stands until it is replaced."""

    def __init__(self, context: Context, name: str) -> None:
        super().__init__(context.model)
        self.name = name
        self.journal = context.journal
        self.ledger = context.ledger
        self._inboxes = context.inboxes
        self._inbox = context.inboxes[name] = defaultdict(dict)

    def send(self, recipient: str, message: Message) -> None:
        self._inboxes[recipient][type(message)][self.name] = message
        self.journal.add(
            "messages",
            sender=self.name,
            recipient=recipient,
            kind=type(message).__name__,
            text=message.sentence(),
        )

    def latest(self, kind: type[Kind]) -> Kind:
        """The message of a kind that only one party sends here."""
        (message,) = self.by_sender(kind).values()
        return message

    def by_sender(self, kind: type[Kind]) -> dict[str, Kind]:
        return self._inbox[kind]  # type: ignore[return-value]

    def take(self, kind: type[Kind]) -> dict[str, Kind]:
        """Like `by_sender`, for messages that must be acted on only once."""
        return self._inbox.pop(kind, {})  # type: ignore[return-value]
