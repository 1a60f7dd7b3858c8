"""The arithmetic that MATPOWER case files use to convert their own units. Anything else is `UnsupportedError`."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from gridflock.common.arrays import Floats, Ints

NUMBER = r"(?:\d+(?:\.(?![*/^])\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?"
_TOKEN = re.compile(rf"\s*({NUMBER}|[A-Za-z]\w*(?:\.[A-Za-z]\w*)*|\.?[*/^]|[-+(),:]|\[[^\[\]]*\])")
_PLAIN_ROW = re.compile(r"[-+\d.eE\s,]*")
_MOST_ELEMENTS = 10_000_000
_CONSTANTS = {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan}
_FUNCTIONS: dict[str, Callable[[Floats], Floats]] = {
    **{"sqrt": np.sqrt, "abs": np.abs, "sin": np.sin, "cos": np.cos, "tan": np.tan},
    **{"asin": np.arcsin, "acos": np.arccos, "atan": np.arctan},
}


class UnsupportedError(Exception):
    """`row` counts the lines into a matrix at which the trouble lies."""

    def __init__(self, cause: str = "", row: int = 0) -> None:
        super().__init__(cause)
        self.row = row


class Expression:
    """Evaluates as it parses. Every value is a matrix."""

    def __init__(self, text: str, variables: Mapping[str, Any]) -> None:
        self._variables, self._tokens, self._ends = variables, list[str](), list[int]()
        text, position = text.strip(), 0
        while position < len(text):
            if not (token := _TOKEN.match(text, position)):
                raise UnsupportedError
            self._tokens.append(token[1])
            position = token.end()
        self._tokens.reverse()

    def value(self) -> Floats:
        return self._whole(self._range())

    def subscripts(self, target: Floats) -> tuple[Ints, Ints]:
        """The rows and columns of `target` that a text such as `(:, [3 4])` picks."""
        return self._whole(self._subscripts(target))

    def _whole(self, result: Any) -> Any:
        if self._tokens:
            raise UnsupportedError
        return result

    def _take(self, *wanted: str) -> str | None:
        return self._tokens.pop() if self._tokens and self._tokens[-1] in wanted else None

    def _expect(self, token: str) -> None:
        if not self._take(token):
            raise UnsupportedError

    def _range(self) -> Floats:
        first = self._sum()
        if not self._take(":"):
            return first
        last = self._sum()
        if first.size != 1 or last.size != 1 or not abs(last.item() - first.item()) < _MOST_ELEMENTS:
            raise UnsupportedError
        return np.arange(first.item(), last.item() + 1e-9)[None]

    def _sum(self) -> Floats:
        value = self._product()
        while sign := self._take("+", "-"):
            value = _combined(np.add if sign == "+" else np.subtract, value, self._product())
        return value

    def _product(self) -> Floats:
        value = self._signed(self._power)
        while operator := self._take("*", "/", ".*", "./"):
            other = self._signed(self._power)
            if other.size > 1 and (operator == "/" or (operator == "*" and value.size > 1)):
                raise UnsupportedError
            value = _combined(np.multiply if "*" in operator else np.divide, value, other)
        return value

    def _signed(self, operand: Callable[[], Floats]) -> Floats:
        sign = self._take("+", "-")
        return operand() if sign is None else self._signed(operand) * (1 if sign == "+" else -1)

    def _power(self) -> Floats:
        value = self._atom()
        while operator := self._take("^", ".^"):
            exponent = self._signed(self._atom)
            if operator == "^" and max(value.size, exponent.size) > 1:
                raise UnsupportedError
            value = _combined(np.power, value, exponent)
        return value

    def _atom(self) -> Floats:
        token = self._tokens.pop() if self._tokens else ""
        if re.fullmatch(NUMBER, token):
            return np.array([[float(token.lower().replace("d", "e"))]])
        if token.startswith("["):
            return self._matrix(token[1:-1])
        if token == "end" and self._ends:
            return np.array([[float(self._ends[-1])]])
        if isinstance(known := self._variables.get(token), np.ndarray):
            return known[np.ix_(*self._subscripts(known))] if self._tokens[-1:] == ["("] else known.copy()
        if token in _CONSTANTS:
            return np.array([[_CONSTANTS[token]]])
        if token != "(" and not (token in _FUNCTIONS and self._take("(")):
            raise UnsupportedError(f"it uses '{token}'" if token[:1].isalpha() else "")
        value = self._range()
        self._expect(")")
        return _FUNCTIONS[token](value) if token in _FUNCTIONS else value

    def _subscripts(self, target: Floats) -> tuple[Ints, Ints]:
        picked = []
        for before, size in zip("(,", target.shape, strict=True):
            self._expect(before)
            self._ends.append(size)
            index = np.arange(1.0, size + 1) if self._take(":") else self._range().ravel()
            self._ends.pop()
            if not ((index >= 1) & (index <= size) & (index == np.round(index))).all():
                raise UnsupportedError("a subscript lies outside its matrix")
            picked.append(index.astype(np.int64) - 1)
        self._expect(")")
        if len(picked[0]) * len(picked[1]) > _MOST_ELEMENTS:
            raise UnsupportedError
        return picked[0], picked[1]

    def _matrix(self, text: str) -> Floats:
        rows: list[list[float]] = []
        for number, line in enumerate(text.split("\n")):
            for row in filter(None, (part.replace(",", " ").split() for part in line.split(";"))):
                try:
                    rows.append([self._element(cell) for cell in row])
                except UnsupportedError:
                    raise UnsupportedError(f"'{' '.join(row)[:60]}' is not a row of numbers", number) from None
                if len(row) != len(rows[0]):
                    raise UnsupportedError(f"this row has {len(row)} numbers and the first has {len(rows[0])}", number)
        return np.array(rows, dtype=float).reshape(len(rows), len(rows[0]) if rows else 0)

    def _element(self, text: str) -> float:
        try:
            if _PLAIN_ROW.fullmatch(text):
                return float(text)
        except ValueError:
            pass
        value = Expression(text, self._variables).value()
        if value.size != 1:
            raise UnsupportedError
        return value.item()


def _combined(operation: Callable[[Floats, Floats], Floats], left: Floats, right: Floats) -> Floats:
    if left.shape != right.shape and min(left.size, right.size) != 1:
        raise UnsupportedError("its matrices differ in size")
    return operation(left, right)
