"""The base of every agent: a name, an inbox, an account, and an empty method for each phase of the timeline."""

import math
import numbers
from collections import defaultdict
from collections.abc import Mapping
from typing import Any, ClassVar, TypeVar

import mesa

from gridflock.agents.base.context import Context
from gridflock.agents.base.messages import Message
from gridflock.agents.base.timeline import Day, Interval
from gridflock.common.errors import GridflockError, InputError
from gridflock.common.user_code import is_built_in

ISO, RETAILER, AGGREGATOR, HOMES = "iso", "retailer", "aggregator", "homes"
# These only pay or are paid.
OTHER_CUSTOMERS, NETWORK_OWNER, FINANCIER = "other customers", "network owner", "financier"
PHASES = ("plan", "bid", "confirm", "act", "follow", "meter", "settle", "close_day", "close_run")
_LONGEST_NAME = 200

Kind = TypeVar("Kind", bound=Message)


class Agent(mesa.Agent):
    """Override the phases in which your agent does something. It takes part from the next step on.

    Within a phase, agents act in the order in which they were made, unless `phase_order` gives that phase a number:
    lower numbers go first, and the default is 0. Any `settings` replace class attributes of the same names.
    """

    phase_order: ClassVar[Mapping[str, float]] = {}
    _role: ClassVar[str] = "other"  # how the report and the viewer group it
    _hears: ClassVar[tuple[type[Message], ...]] = ()  # the published messages that are also sent to it
    _stays_because: ClassVar[str] = ""  # why it cannot be removed
    _runs_users_code: ClassVar[bool] = False  # so that its errors are reported as those of a user's agent are

    def __init__(self, simulation: mesa.Model, name: str, **settings: Any) -> None:
        self.context = context = context_of(simulation)
        if not (isinstance(name, str) and name.strip() and len(name) <= _LONGEST_NAME):
            raise context.error(repr(name), f"a name must be text of 1 to {_LONGEST_NAME} characters.")
        self.name = name
        if name in (*context.inboxes, OTHER_CUSTOMERS, NETWORK_OWNER, FINANCIER):
            raise self._error(f"'{name}' is already the name of a party. Choose another.")
        self._take_settings(settings)
        super().__init__(simulation)
        self.journal, self.ledger = context.journal, context.ledger
        self._inbox = context.inboxes[name] = defaultdict(dict)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.name!r})"

    def plan(self, day: Day) -> None:
        """Before a day's bids: forecast, and book what is needed."""

    def bid(self, day: Day) -> None:
        """Tell the ISO what to buy or sell a day ahead."""

    def confirm(self, day: Day) -> None:
        """The day-ahead market has cleared, and its prices are known."""

    def act(self, now: Interval) -> None:
        """Decide what to do in this interval, before the ISO dispatches."""

    def follow(self, now: Interval) -> None:
        """The ISO has dispatched, and the real-time prices are known. The ticks come next."""

    def meter(self, now: Interval) -> None:
        """The ticks are over. Report what was done, before the AC power flow."""

    def settle(self, now: Interval) -> None:
        """The network is solved, and the ISO has paid for the interval."""

    def close_day(self, day: Day) -> None:
        """The day's last interval is settled."""

    def close_run(self) -> None:
        """The last day is closed, and the tables are about to be written."""

    def record(self, table: str, /, **values: float | bool | str) -> None:
        """Add a row to a table of your own. It also gets the columns `time` and `agent`."""
        try:
            self.journal.add_own(table, self.name, values)
        except InputError as error:
            raise self._error(str(error)) from None

    def pay(self, payee: str, item: str, amount: float) -> None:
        """Pay another agent, or any name outside the model, through the ledger. A negative amount is received."""
        if not (isinstance(amount, numbers.Real) and math.isfinite(amount)):
            raise self._error(f"it cannot pay {amount!r}. An amount must be a finite number.")
        if payee in (ISO, HOMES):
            raise self._error(f"it cannot pay '{payee}', whose accounts follow from meters and prices alone.")
        self.ledger.pay(self.name, str(payee), str(item), float(amount))

    def remove(self) -> None:
        """Leave the run after this interval. The name stays in use."""
        if self._stays_because:
            raise GridflockError(f"'{self.name}' cannot be removed: {self._stays_because}")
        super().remove()

    def send(self, recipient: str, message: Message) -> None:
        """An inbox keeps the latest message of each kind from each sender, so news stands until it is replaced."""
        self.context.inboxes[recipient][type(message)][self.name] = message
        if not self.context.keeps_messages or self.journal.is_muted:
            return
        self.journal.add_row(
            "messages",
            sender=self.name,
            recipient=recipient,
            kind=type(message).__name__,
            text=message.sentence(),
        )

    def publish(self, message: Message) -> None:
        """Send it to those who hear its kind. Anyone can read it with `published`."""
        self.context.board[type(message)] = message
        for name in self.context.listeners.get(type(message), ()):
            self.send(name, message)

    def published(self, kind: type[Kind]) -> Kind | None:
        return self.context.board.get(kind)  # type: ignore[return-value]

    def latest(self, kind: type[Kind]) -> Kind:
        """The message of a kind that only one party sends here."""
        (message,) = self.by_sender(kind).values()
        return message

    def by_sender(self, kind: type[Kind]) -> dict[str, Kind]:
        return self._inbox[kind]  # type: ignore[return-value]

    def take(self, kind: type[Kind]) -> dict[str, Kind]:
        """Like `by_sender`, for messages that must be acted on only once."""
        return self._inbox.pop(kind, {})  # type: ignore[return-value]

    def connect(self, thing: object) -> None:
        """In `follow`: hand something to the tick loop, which leaves its results in it."""
        self.context.connections.setdefault(type(thing), {})[self.name] = thing

    def _error(self, cause: str) -> InputError:
        return self.context.error(f"'{self.name}'", cause)

    def _take_settings(self, settings: dict[str, Any]) -> None:
        for key, value in settings.items():
            if key not in (known := own_attributes(type(self))):
                choices = f"Choose from: {', '.join(known)}." if known else "Give the class an attribute of that name."
                raise self._error(f"{type(self).__name__} has no setting '{key}'. {choices}")
            setattr(self, key, value)


def context_of(simulation: mesa.Model) -> Context:
    context = getattr(simulation, "_context", None)
    if not isinstance(context, Context):
        raise InputError(f"An agent's first argument must be a Simulation, and this is a {type(simulation).__name__}.")
    return context


def own_attributes(kind: type) -> list[str]:
    """The plain class attributes that a user's subclasses add to our bases."""
    return [
        name
        for each in kind.__mro__
        if not is_built_in(each)
        for name, value in vars(each).items()
        if not name.startswith("_") and not callable(value) and not isinstance(value, property)
    ]
