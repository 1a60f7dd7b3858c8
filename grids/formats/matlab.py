"""The variables that a MATPOWER `.m` or `.mat` file defines."""

import io
import re
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from gridflock.common.errors import InputError
from gridflock.common.text import check_size
from gridflock.grids.formats.expressions import Expression, UnsupportedError

# What MATPOWER's idx_* functions return, in order, and the values where they are not 1, 2, 3 and so on.
_INDEXES = {
    "idx_bus": (
        "PQ PV REF NONE BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN LAM_P LAM_Q MU_VMAX MU_VMIN",
        [*range(1, 5), *range(1, 18)],
    ),
    "idx_brch": (
        "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS PF QF PT QT MU_SF MU_ST ANGMIN ANGMAX"
        " MU_ANGMIN MU_ANGMAX",
        [*range(1, 12), *range(14, 20), 12, 13, 20, 21],
    ),
    "idx_gen": (
        "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN MU_PMAX MU_PMIN MU_QMAX MU_QMIN PC1 PC2 QC1MIN QC1MAX"
        " QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF",
        [*range(1, 11), *range(22, 26), *range(11, 22)],
    ),
    "idx_cost": ("PW_LINEAR POLYNOMIAL MODEL STARTUP SHUTDOWN NCOST COST", [1, 2, *range(1, 6)]),
}
_PIECES = re.compile(
    r"(?P<skip>[%#].*|\.\.\..*\n)"
    r"""|(?<![\w\])}.'])'(?:[^'\n]|'')*'|"[^"\n]*"|[\[\](){};,\n]|(?:[^\[\](){};,\n%#'".]|\.(?!\.\.))+|."""
)
_BLOCK_MARK = re.compile(r"^[ \t]*[%#]([{}])[ \t]*$", re.MULTILINE)
_ASSIGNMENT = re.compile(r"([A-Za-z][\w.]*)\s*(\([^=]*\))?\s*=(?!=)\s*(.*)", re.DOTALL)


def read_script(name: str, text: str) -> dict[str, Any]:
    """The fields of the case that a script builds. Its assignments are applied in order; nothing is run."""
    variables: dict[str, Any] = {}
    result = None
    for line, statement in _statements(name, _without_block_comments(name, text)):
        if function := re.match(r"function\b\s*(?:\[?\s*(\w+)\s*\]?\s*=)?", statement):
            if result is not None:
                break
            result = function[1] or ""
        elif statement in ("return", "end", "endfunction"):
            break
        else:
            _apply_or_refuse(name, line, statement, variables)
    prefix = f"{result or 'mpc'}."
    fields = {key.removeprefix(prefix): value for key, value in variables.items() if key.startswith(prefix)}
    return fields or variables


def read_mat(name: str, data: bytes, most_bytes: int) -> dict[str, Any]:
    import scipy.io

    if data.startswith(b"MATLAB 7.3"):
        raise InputError(f"{name}: MATLAB's v7.3 format is not read. Save the case with -v7, or as a .m file.")
    try:
        _check_unpacked(name, data, most_bytes)
        variables = scipy.io.loadmat(io.BytesIO(data), simplify_cells=True)
    except InputError:
        raise
    except Exception as error:  # scipy raises many kinds for a damaged file
        raise InputError(f"{name}: this is not a MATLAB file, or it is damaged ({error}).") from None
    cases = {key: value for key, value in variables.items() if isinstance(value, dict) and "bus" in value}
    if len(cases) > 1:
        raise InputError(f"{name}: this file holds several cases: {', '.join(cases)}. Save one alone.")
    return dict(next(iter(cases.values()), variables))


def _check_unpacked(name: str, data: bytes, most_bytes: int) -> None:
    """A v5 file is a 128-byte header and tagged elements, of which type 15 is compressed."""
    position, size_bytes = 128, 0
    while data.startswith(b"MATLAB 5") and position + 8 <= len(data):
        kind, length = np.frombuffer(data, "<u4" if data[126:128] == b"IM" else ">u4", 2, position).tolist()
        rest, inflater = data[position + 8 : position + 8 + length] if kind == 15 else b"", zlib.decompressobj()
        while rest and not inflater.eof:
            size_bytes += len(inflater.decompress(rest, 1 << 22))
            check_size(name, size_bytes, most_bytes, "a network, unpacked")
            rest = inflater.unconsumed_tail
        position += 8 + length


def _without_block_comments(name: str, text: str) -> str:
    """They nest. Their lines are left empty, so that the others keep their numbers."""
    kept, position, depth = [], 0, 0
    for mark in _BLOCK_MARK.finditer(text):
        if mark[1] == "{":
            if not depth:
                kept.append(text[position : mark.start()])
                position = mark.start()
            depth += 1
        elif depth and not (depth := depth - 1):
            kept.append("\n" * text.count("\n", position, mark.end()))
            position = mark.end()
    if depth:
        line = text.count("\n", 0, position) + 1
        raise InputError(f"{name}, line {line}: a comment opened with %{{ is never closed. Close it with %}}.")
    return "".join([*kept, text[position:]])


def _statements(name: str, text: str) -> Iterator[tuple[int, str]]:
    pieces: list[str] = []
    line = first = 1
    depth = 0
    for match in _PIECES.finditer(f"{text}\n"):
        piece = match[0]
        if depth == 0 and piece in (";", ",", "\n"):
            if statement := "".join(pieces).strip():
                yield first, statement
            pieces = []
        elif pieces or not (match["skip"] or piece.isspace()):
            first = first if pieces else line
            pieces.append(" " if match["skip"] else piece)
            depth += (piece in ("[", "(", "{")) - (piece in ("]", ")", "}"))
        line += piece.count("\n")
    if pieces:
        raise InputError(f"{name}, line {first}: a bracket is never closed. The file may be cut short.")


def _apply_or_refuse(name: str, line: int, statement: str, variables: dict[str, Any]) -> None:
    try:
        with np.errstate(all="ignore"):
            _apply(statement, variables)
    except (UnsupportedError, RecursionError) as error:
        shown = statement.partition("\n")[0][:80]
        raise InputError(
            f"{name}, line {line + getattr(error, 'row', 0)}: '{shown}' cannot be applied"
            f"{f': {error}' if str(error) else ''}. A case file is read and never run, so only numbers and plain"
            " arithmetic are understood. In MATPOWER, savecase writes the case as plain numbers."
        ) from None


def _apply(statement: str, variables: dict[str, Any]) -> None:
    if statement == "define_constants":
        for names, values in _INDEXES.values():
            variables.update(zip(names.split(), np.array(values, dtype=float)[:, None, None], strict=True))
    elif (unpacked := re.fullmatch(r"\[([\w\s,~]*)\]\s*=\s*(idx_\w+)(?:\(\))?", statement)) and unpacked[2] in _INDEXES:
        columns = np.array(_INDEXES[unpacked[2]][1], dtype=float)[:, None, None]
        variables.update(zip(unpacked[1].replace(",", " ").split(), columns, strict=False))
    elif not (assignment := _ASSIGNMENT.fullmatch(statement)):
        raise UnsupportedError
    elif assignment[2]:
        variables[assignment[1]] = _changed(variables.get(assignment[1]), assignment[2], assignment[3], variables)
    elif re.fullmatch(r"""'[^']*'|"[^"]*"|\{.*\}|struct(\(\s*\))?""", assignment[3], re.DOTALL):
        variables[assignment[1]] = assignment[3]  # names and notes, which hold none of the case's numbers
    else:
        variables[assignment[1]] = Expression(assignment[3], variables).value()


def _changed(target: Any, subscripts: str, source: str, variables: dict[str, Any]) -> Any:
    if not isinstance(target, np.ndarray):
        raise UnsupportedError("it changes a matrix that is not defined")
    rows, columns = Expression(subscripts, variables).subscripts(target)
    if re.fullmatch(r"\[\s*\]", source) and len(columns) == target.shape[1]:
        return np.delete(target, rows, axis=0)
    value, shape = Expression(source, variables).value(), (len(rows), len(columns))
    if value.size != 1 and value.squeeze().shape != np.empty(shape).squeeze().shape:
        raise UnsupportedError("its two sides differ in size")
    target = target.copy()
    target[np.ix_(rows, columns)] = value if value.size == 1 else value.reshape(shape)
    return target
