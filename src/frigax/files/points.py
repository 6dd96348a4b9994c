"""The measuring points of a log: which two columns fix each one's state."""

import re
import shlex
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import product

from frigax.files.headers import PAIRS, SI_UNITS, fix_a_state, parse_meaning, without_unit
from frigax.files.layout import Column
from frigax.files.options import TableError
from frigax.files.reader import Table
from frigax.files.sensors import Sensor, parse_sensor, read_as, without_tag
from frigax.files.units import DIFFERENCES

MAX_POINTS = 500

# Words of a place that show a column to be no state of the refrigerant. Such columns pair only by --point.
_OTHER_MEDIUM = re.compile(
    r".*(ambient|water|wasser|glycol|brine|coolant|umgebung|luft).*|atm(os.*)?|baro(m.*)?|amb|env|room|lab"
    r"|outside|air(in|out)?|oil|öl|sole|h 2 o|htf|sec(ondary)?|wat|wtr|(ch|c|h|dh)w|[wd]b|[wa](in?|o|out)"
)
_NO_READING = re.compile(
    r"d|δ|delta|diff.*|drop|rise|loss|ratio|limit|max|min|crit.*|calc|sh|sc|superheat|subcool.*"
    r"|set.*|sp|spt|stp(n?t)?|target|tgt|cmd|demand|desired|soll.*|consigne"
    r"|u|unc.*|std|sd|sigma|σ|err(or)?"
)
_SATURATION = re.compile(r"(.* )?(sat(urat.*)?|dew|bubble)( .*)?|(evap|cond)(orat(ing|ion)|ens(ing|ation))?")
_SUCTION = re.compile(r"su|suc|suct|suction")
# Where a lone superheat or subcooling is not measured.
_FAR_SIDE = {
    "superheat": re.compile(r"dis(ch.*)?|ex(haust)?|liq(uid)?|cond.*|high|hp|head"),
    "subcooling": re.compile(rf"{_SUCTION.pattern}|evap.*|low|lp"),
}
_MASS_FLOW = re.compile(r"(refrigerant|ref)?(mdot|ṁ|massflow(rate)?)(refrigerant|ref|r)?|m(ref|r)")


@dataclass(frozen=True)
class Point:
    name: str  # empty for a table's only state
    columns: dict[str, Column]  # by quantity

    def __str__(self) -> str:
        pair = " and ".join(f"'{column.label}'" for column in self.columns.values())
        return f"{self.name} from {pair}" if self.name else pair


@dataclass(frozen=True)
class _Probe:
    """A column, with its heading and the place that its header names."""

    column: Column
    quantity: str
    place: tuple[str, ...]
    tagged: bool = False  # the place is what is left without a tag

    @property
    def key(self) -> str:
        return " ".join(self.place).casefold()

    @property
    def name(self) -> str:
        return "_".join(self.place)

    def mentions(self, pattern: re.Pattern[str]) -> bool:
        return any(pattern.fullmatch(word) for word in self.key.split())

    def is_of_a_state(self, fluid: str) -> bool:
        if self.column.letter:
            return True
        words = [word for word in self.key.split() if word != fluid.casefold()]
        # `T_a` may be the point a, but `T_a_in` is the air's and `T_w_in` the water's.
        if any(map(_OTHER_MEDIUM.fullmatch, words)) or (len(words) > 1 and words[0] in ("a", "w")):
            return False
        return not self.mentions(_NO_READING) and not (
            self.quantity == "T" and _SATURATION.fullmatch(self.key)
        )


def _with_reading(column: Column, sensor: Sensor) -> Column:
    return replace(column, heading=sensor.heading, conflict=sensor.conflict)


def _probe(column: Column) -> _Probe | None:
    label = column.full_label
    sensor = parse_sensor(f"{label[:2]}x{label[3:]}" if column.letter else label)
    if sensor and column.letter:
        sensor = replace(sensor, place=(column.letter, *sensor.place[1:]))
    place, tagged = (sensor.place, sensor.tagged) if sensor else ((), False)
    if column.assigned and column.heading:
        return _Probe(column, column.heading.name, place, tagged)
    return _Probe(_with_reading(column, sensor), sensor.heading.quantity, place, tagged) if sensor else None


def _matching(table: Table, header: str) -> list[Column]:
    """By the whole header, else without case, else without its unit, else by number."""
    header, columns = " ".join(header.split()), table.columns
    key = header.casefold()
    return (
        [c for c in columns if c.label == header]
        or [c for c in columns if without_unit(c.label) == header]
        or [c for c in columns if key in (c.label.casefold(), without_unit(c.label).casefold())]
        or [c for number, c in enumerate(columns, 1) if str(number) == header]
    )


def column_called(table: Table, header: str, flag: str) -> Column:
    if len(found := _matching(table, header := header.strip())) != 1:
        raise TableError(
            f"{table.header}: {'several columns are' if found else 'no column is'} called '{header}'; "
            f"give {flag} a header or a column number (the columns are {table.labels()})"
        )
    return found[0]


def _spelling(table: Table, column: Column) -> str:
    """The shortest header by which the column is found again."""
    stem = without_unit(column.label)
    return stem if [c.label for c in _matching(table, stem)] == [column.label] else column.label


def _flag(table: Table, name: str, *pair: _Probe) -> str:
    headers = ",".join(_spelling(table, probe.column) for probe in pair)
    return f"--point {shlex.quote(f'{name or 1}={headers}')}"


def _understood(table: Table, column: Column) -> _Probe:
    """A column that the user has named. Its header tells the quantity by name, or else by unit."""
    if probe := _probe(column):
        return probe
    if column.heading and column.heading.has_known_unit():
        return _Probe(column, column.heading.name, ())
    for quantity in ("T", "p", "h", "s", "rho"):
        if (sensor := read_as(column.full_label, quantity)).has_unit:
            return _Probe(_with_reading(column, sensor), quantity, ())
    raise TableError(
        f"{table.header}: the header '{column.label}' does not tell what it holds; "
        f"say so with --column {shlex.quote(f'{column.label}=T [degC]')}, in its own quantity and unit"
    )


def _point(name: str, pair: Iterable[_Probe]) -> Point:
    return Point(name, {probe.quantity: probe.column for probe in pair})


def point_from(table: Table, name: str, headers: str, flag: str) -> Point:
    """The point of `HEADER,HEADER`. Headers may hold commas; `superheat` stands for a bare `SH` too."""
    probes = list(filter(None, map(_probe, table.columns)))

    def resolved(word: str) -> _Probe:
        meaning = parse_meaning(word)
        if meaning and not meaning.unit_text and not _matching(table, word):
            holding = [probe for probe in probes if probe.quantity == meaning.name]
            if len(bare := [probe for probe in holding if not probe.place]) == 1:
                return bare[0]
            if not holding:
                return _Probe(table.column(meaning.name), meaning.name, ())
        return _understood(table, column_called(table, word, flag))

    splits = [(headers[: comma.start()], headers[comma.end() :]) for comma in re.finditer(",", headers)]
    if not splits:
        raise TableError(f"{flag} takes two headers with a comma between them, not '{headers}'")
    pair = list(map(resolved, max(splits, key=lambda words: sum(bool(_matching(table, w)) for w in words))))
    if not fix_a_state([probe.quantity for probe in pair]):
        held = " and ".join(f"'{probe.column.label}' holds {probe.quantity}" for probe in pair)
        raise TableError(
            f"{table.header}: {held}, but a state takes {PAIRS}; --column says what a column holds"
        )
    return _point(name, pair)


def _stated(table: Table, entries: Sequence[str]) -> dict[str, Point | None]:
    """By name in lower case. None is a point to leave out."""
    points: dict[str, Point | None] = {}
    for entry in entries:
        name, sign, headers = (part.strip() for part in entry.partition("="))
        if not (sign and re.fullmatch(r"\w[\w.\- ]{0,39}", name)):
            raise TableError(f"--point takes NAME=HEADER,HEADER, as in suc=T_suc,p_suc, not '{entry}'")
        if name.casefold() in points:
            raise TableError(f"--point names '{name}' twice")
        points[name.casefold()] = (
            None if headers.lower() == "none" else point_from(table, name, headers, "--point")
        )
    return points


class _Pairing:
    """Finds the pairs that the headers make plain, and words an error for each that they do not."""

    def __init__(self, table: Table, probes: Sequence[_Probe], fluid: str) -> None:
        self._table, self._probes, self._fluid = table, probes, fluid
        self.pairs: list[tuple[str, list[_Probe]]] = []
        self.doubts: list[str] = []
        places: dict[str, list[_Probe]] = {}
        for probe in probes:
            if not probe.tagged:
                places.setdefault(probe.key, []).append(probe)
        bare = places.pop("", [])
        for group in places.values():
            self._pair_within(group)
        self._pair_tagged()
        # Beside named points, a bare T and p are those of the room.
        if not self.pairs and not self.doubts and {p.quantity for p in bare} & set(DIFFERENCES):
            self._pair_within(bare)
        if not any(name == "" for name, _ in self.pairs):
            self._pair_lone([probe for probe in bare if probe.quantity in DIFFERENCES])

    def _doubt(self, finding: str, name: str, *pair: _Probe) -> None:
        self.doubts.append(f"{finding}; say which belong together, as in {_flag(self._table, name, *pair)}")

    def _pair_within(self, group: list[_Probe]) -> None:
        # `P_comp` beside `p_comp [bar]` is a power.
        measured = {probe.quantity for probe in group if probe.column.is_measurement}
        group = [probe for probe in group if probe.column.is_measurement or probe.quantity not in measured]
        held = {probe.quantity for probe in group}
        if held >= {"T", "p"} and "q" not in held:
            group = [probe for probe in group if probe.quantity in ("T", "p")]
        pairs = [
            [a, b]
            for i, a in enumerate(group)
            for b in group[i + 1 :]
            if fix_a_state([a.quantity, b.quantity])
        ]
        if len(pairs) == 1:
            self.pairs.append((group[0].name, pairs[0]))
        elif pairs:
            likeliest = max(pairs, key=lambda pair: sum(probe.quantity in ("p", "q") for probe in pair))
            self._doubt(f"the columns {_listed(group)} could each fix one state", group[0].name, *likeliest)

    def _pair_tagged(self) -> None:
        """Tags differ between the sensors of one place, so those that are left pair without them."""
        paired, places = {pair[0].key for _, pair in self.pairs}, dict[str, list[_Probe]]()
        for probe in self._probes:
            sensor = None if probe.key in paired else without_tag(probe.column.full_label)
            if sensor and sensor.heading.quantity == probe.quantity:
                probe = replace(probe, place=sensor.place)
            if probe.key and probe.key not in paired and probe.is_of_a_state(self._fluid):
                places.setdefault(probe.key, []).append(probe)
        doubts = len(self.doubts)
        for group in places.values():
            self._pair_within(group)
        if paired:  # spare sensors are left out, and refuse no log that has points
            del self.doubts[doubts:]

    def _pair_lone(self, differences: list[_Probe]) -> None:
        """A superheat or subcooling of no place belongs to the one pressure that has no temperature."""
        partnered = {probe.key for probe in self._probes if probe.key and probe.quantity != "p"}
        used = {probe.column.label for _, pair in self.pairs for probe in pair}
        pressures = [probe for probe in self._probes if probe.quantity == "p" and probe.key not in partnered]
        pressures = [probe for probe in pressures if not probe.tagged and probe.column.label not in used]
        has_suction = any(pair[0].mentions(_SUCTION) for _, pair in self.pairs)
        claims = [
            (pressure, difference)
            for difference in differences
            for pressure in pressures
            if not pressure.mentions(_FAR_SIDE[difference.quantity])
            and not (has_suction and difference.quantity == "superheat")
        ]
        if len(claims) == len(pressures) == 1:
            self.pairs.append((pressures[0].name, list(claims[0])))
        elif claims:
            finding = f"the headers do not tell how {_listed(differences)} and {_listed(pressures)} pair up"
            self._doubt(finding, claims[0][0].name, *claims[0])


def _listed(probes: Sequence[_Probe]) -> str:
    return ", ".join(f"'{probe.column.label}'" for probe in probes[:8]) + ", ..." * (len(probes) > 8)


def _no_pairs(table: Table, probes: Sequence[_Probe]) -> str | None:
    """For a table with temperatures and pressures that are not one plain pair."""
    probes = [probe for probe in probes if "sat" not in probe.key.split()]
    T, p = ([probe for probe in probes if probe.quantity == name] for name in ("T", "p"))
    if not (T and p and any(probe.place for probe in T + p)):
        return None

    def likeness(pair: tuple[_Probe, _Probe]) -> int:
        a, b = ({word[:3] for word in probe.key.split() if word.isalpha()} for probe in pair)
        return len(a & b)

    one, other = max(product(T[:50], p[:50]), key=likeness)
    name = "" if one.name and other.name else one.name or other.name
    return (
        f"the headers do not tell which of {_listed(T)} goes with which of {_listed(p)}; "
        f"name each point by two sensors that are at one place, as in {_flag(table, name, one, other)}"
    )


def find_points(table: Table, entries: Sequence[str], fluid: str) -> tuple[list[Point], str]:
    """The points of --point and those that the headers make plain, and a line that says what was paired.

    Columns named after the `fluid` count as its own, even if that is water or air.
    """
    stated = _stated(table, entries)
    points = [point for point in stated.values() if point]
    # One pressure may serve several points.
    spent = {c.label for point in points for quantity, c in point.columns.items() if quantity != "p"}
    probes = list(filter(None, map(_probe, table.columns)))
    usable = [probe for probe in probes if probe.is_of_a_state(fluid) and probe.column.label not in spent]
    pairing = _Pairing(table, usable, fluid)
    if not stated and (
        doubt := next(iter(pairing.doubts), None if pairing.pairs else _no_pairs(table, usable))
    ):
        raise TableError(f"{table.header}: {doubt}")
    points += [_point(name, pair) for name, pair in pairing.pairs if name.casefold() not in stated]
    if len(points) > MAX_POINTS:
        raise TableError(f"{table.header}: a log may have {MAX_POINTS} points, and this has {len(points):,}")
    position = {column.label: number for number, column in enumerate(table.columns)}
    points.sort(key=lambda point: min(position[column.label] for column in point.columns.values()))
    used = {column.label for point in points for column in point.columns.values()}
    left = [probe for probe in probes if probe.column.label not in used and probe.column.is_measurement]
    line = f"{table.name}: paired {'; '.join(map(str, points))}"
    return points, line + (f"; left out {_listed(left)} (--point pairs others)" if left else "")


def mass_flow_column(table: Table, header: str | None, used: Collection[str]) -> Column | None:
    """The one called `header`, or else the only one whose name and unit say that it is the refrigerant's."""
    if header is not None:
        found = [column_called(table, header, "--mass-flow")]
    else:
        found = [c for c in table.columns if c.assigned and c.heading and c.heading.name == "mass_flow"]
        found = found or [
            column
            for column in table.columns
            if (sensor := read_as(column.full_label, "mass_flow")).has_unit
            and _MASS_FLOW.fullmatch("".join(sensor.place).casefold())
        ]
    if len(found) != 1:
        return None
    (column,) = found
    if column.assigned and column.heading and column.heading.name == "mass_flow":
        return column
    sensor = read_as(column.full_label, "mass_flow")
    if column.label in used or not sensor.heading.unit_text:
        mend = shlex.quote(f"{column.label}=mass_flow [{SI_UNITS['mass_flow']}]")
        raise TableError(
            f"{table.header}: the header '{column.label}' gives no unit of mass flow; "
            f"if that is what it holds, state its unit, as in --column {mend}"
        )
    return _with_reading(column, sensor)
