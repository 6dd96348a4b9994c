"""Which columns of a table fix its states: one plain pair, or the points of a log."""

from collections.abc import Sequence

from frigax.cli.results import input_names, plain_name, split_names
from frigax.files.headers import STATE_QUANTITIES
from frigax.files.options import TableError
from frigax.files.points import Point, find_points, point_from
from frigax.files.reader import Table


def _plain_pair(table: Table) -> list[str]:
    found = [name for name in table.quantities if name in STATE_QUANTITIES]
    if len(found) > 2:
        labels = [f"'{c.label}'" for c in table.columns if c.heading and c.heading.name in found]
        pair = sorted(found, key=STATE_QUANTITIES.index)[:2]
        raise TableError(
            f"{table.header}: the columns {', '.join(labels)} could each fix the state; "
            f"choose two, as in --inputs {','.join(pair)}"
        )
    if len(found) < 2:
        others = [name for name in STATE_QUANTITIES if name not in found]
        flags = [table.flag_for(name) for name in others if table.holding_unit_of(name)]
        flags += [f"--column '{c.label}=q'" for c in table.columns if c.label in ("x", "X") and "q" in others]
        raise TableError(
            f"{table.header}: a state takes two of {', '.join(STATE_QUANTITIES)}, and the columns "
            f"({table.labels()}) hold {'only ' + found[0] if found else 'none'}; "
            f"say what they hold, as in {' '.join(flags[: 2 - len(found)]) or table.flag_for(others[0])}"
            + (
                "; in a log, name each point with --point NAME=HEADER,HEADER"
                if found or flags
                else "; if the file has no header, add --header-row 0 and number the columns"
            )
        )
    return found


def _plain_point(table: Table, pair: Sequence[str]) -> Point:
    point = Point("", {name: table.column(name) for name in pair})
    for column in point.columns.values():
        table.unit(column)  # raises if it cannot be read
    return point


def _from_inputs(table: Table, inputs: str) -> Point:
    words = split_names(inputs)
    if len(words) < 2 or all(map(plain_name, words)):
        pair = input_names(words)
        if set(pair) <= set(table.quantities):
            return _plain_point(table, pair)
    return point_from(table, "", inputs, "--inputs")


def choose_points(
    table: Table, inputs: str | None, entries: Sequence[str], fluid: str, *, is_log: bool
) -> tuple[list[Point], str | None]:
    """The points, and for a log a line on what was paired. One plain pair comes before any log's points."""
    if inputs is not None:
        if is_log:
            raise ValueError("--inputs gives a table one state in each row; for several, use --point alone")
        return [_from_inputs(table, inputs)], None
    refusal = TableError(
        f"{table.header}: no columns pair up; name each point with --point NAME=HEADER,HEADER"
    )
    if not is_log:
        try:
            return [_plain_point(table, _plain_pair(table))], None
        except TableError as error:
            refusal = error
    points, line = find_points(table, entries, fluid)
    if not points:
        raise refusal
    return points, line
