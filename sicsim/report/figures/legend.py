"""How each curve of a figure looks, and the one legend that says so."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from matplotlib.colors import to_hex
from matplotlib.lines import Line2D

from sicbase.errors import InputError
from sicsim.radio.allocation.registry import REFERENCE
from sicsim.radio.channel.cases import is_scrambled
from sicsim.radio.receiver.kinds import kind_of
from sicsim.report.figures.frame import Entries
from sicsim.report.figures.layout import Arrangement
from sicsim.report.figures.style import DASHES, grey, line_look, look
from sicsim.report.labels import plain
from sicsim.report.names import Names
from sicsim.results.dimensions import ALLOCATOR, CASE, CURVE
from sicsim.results.table import ResultRow, ResultTable
from sicsim.scenario.points import points_of, receiver_of

_BOLD, _THIN, _USUAL = 2.0, 0.8, 1.3
_KIND_KEYS = "filter", "cancellation"  # which together give a receiver its name
_MOST_LOOKS = 72  # pairs of a colour and a marker

Style = dict[str, Any]
_Line = tuple[Any, ...]
"""A curve's values in the dimensions that make curves."""


class Earlier(NamedTuple):
    """What the user's axes hold already.

    Attributes:
        looks: the colour and the marker of each curve there.
        names: the entries of their legend.
        difference: what tells the new curves from those, for a name that is taken.
    """

    looks: Collection[tuple[str, str]] = ()
    names: Collection[str] = ()
    difference: str = ""

    def free_name(self, name: str) -> str:
        """One that is taken gets an ending."""
        taken = self.names
        if name not in taken and (name or not taken):
            return name
        endings = [self.difference, *map(str, range(2, len(taken) + 3))]
        choices = (f"{name} ({ending})" if name else ending for ending in endings if ending)
        return next(choice for choice in choices if choice not in taken)


class Legend:
    """Gives each curve its style, and lists what it has given, in that order.

    Colour and marker show the allocator, or the one of the scenario's `curves`. If further
    dimensions make curves, the allocators go by their dashes instead. Lines are bold without
    scrambling and thin with it, as in the paper. The looks go by the scenario, so hiding a curve
    changes no other.
    """

    def __init__(
        self,
        table: ResultTable,
        arrangement: Arrangement,
        names: Names,
        *,
        is_joined: bool = True,
        earlier: Earlier = Earlier(),  # noqa: B008 (it cannot be changed)
    ) -> None:
        """Dashes tell curves apart only if a line `is_joined` through their points."""
        self._table = table
        self._names = names
        self._earlier = earlier
        self._dimensions = arrangement.lines
        self._identity = next((k for k in (CURVE, ALLOCATOR) if k in arrangement.lines), "")
        self._others = [name for name in arrangement.lines if name != self._identity]
        self._phrases = {name: names.phrases(table, name) for name in arrangement.lines}
        self._allocators = list(
            dict.fromkeys([*table.scenario.allocators, *sorted(table.values_of(ALLOCATOR))])
        )
        swept = (k.labels for k in points_of(table.scenario) if k.labels.keys() >= {*self._others})
        of_scenario = (tuple(labels[name] for name in self._others) for labels in swept)
        self._other_values = list(dict.fromkeys([*of_scenario, *table.grouped(self._others)]))
        scrambled = set(map(is_scrambled, table.values_of(CASE)))
        self._has_widths = arrangement.as_in_paper and len(scrambled) > 1

        firsts = {line: rows[0] for line, rows in table.grouped(self._dimensions).items()}
        usual = {line: self._usual_style(row) for line, row in firsts.items()}
        self._styles = _told_apart(usual, earlier.looks, is_joined=is_joined)
        # An entry for each colour and each kind of dashes makes fewer than one for each pair.
        is_usual = self._styles == usual and not earlier.looks
        self._has_two_parts = is_usual and self._identity == ALLOCATOR and bool(self._others)
        self._groups: list[dict[str, Any]] = [{}, {}, {}, {}]

    def name_of(self, row: ResultRow) -> str:
        """The curve's name in words, as the legend has it."""
        identity = (
            self._phrases[self._identity][row.place[self._identity]] if self._identity else ""
        )
        name = ", ".join(filter(None, [identity, self._name_of_others(row)]))
        return self._earlier.free_name(name)

    def label_of(self, row: ResultRow) -> str:
        """A name for the curve that stands by itself, for a legend that the user makes."""
        case = self._names.given(row.place[CASE], row.place[CASE]) if self._has_widths else ""
        return ", ".join(filter(None, [self.name_of(row), case]))

    def line_style(self, row: ResultRow) -> Style:
        style = self._styles[row.at(self._dimensions)]
        colours, dashes, widths, _ = self._groups
        if not self._has_two_parts:
            if name := self.name_of(row):
                colours.setdefault(name, _handle(**style))
        else:
            colours.setdefault(self._name_of_others(row), _handle(**style | {"linestyle": "-"}))
            if self._table.varies(ALLOCATOR):
                name = self._phrases[ALLOCATOR][row.place[ALLOCATOR]]
                dashes.setdefault(name, _handle(color=grey(0.25), linestyle=style["linestyle"]))
        width = _USUAL
        if self._has_widths:
            thin = is_scrambled(row.place[CASE])
            width, name = (_THIN, "with scrambling") if thin else (_BOLD, "without scrambling")
            name = self._names.given(name, row.place[CASE])
            widths.setdefault(name, Line2D([], [], color=grey(0.25), linewidth=width))
        return style | {"linewidth": width, "mfc": "none", "mew": max(0.65 * width, 0.7)}

    def mark(self, name: str, handle: Any) -> None:
        self._groups[-1].setdefault(name, handle)

    @property
    def entries(self) -> Entries:
        return [entry for group in self._groups for entry in group.items()]

    def _usual_style(self, row: ResultRow) -> Style:
        place = self._other_values.index(row.at(self._others))
        if self._identity == CURVE:
            dashes = {"linestyle": DASHES[place % len(DASHES)]} if self._others else {}
            return self._curve_look(row) | dashes
        allocator = row.place[ALLOCATOR]
        if self._identity and not self._others:
            return look(allocator, self._allocators)
        dashed = sorted(self._allocators, key=lambda name: (name == REFERENCE.name, name))
        # An allocator that is no part of the run, as in the figure of outages, stands alone.
        has_dashes = self._identity and allocator in row.keys.allocators
        dashes_place = dashed.index(allocator) if has_dashes else 0
        return line_look(place) | {"linestyle": DASHES[dashes_place % len(DASHES)]}

    def _curve_look(self, row: ResultRow) -> Style:
        """A curve on the scenario's own receiver looks like its allocator, and others differ."""
        scenario = self._table.scenario
        usual = receiver_of(None, scenario)
        looks = {
            k.name: k.allocator if receiver_of(k, scenario) == usual else f"curve {k.name}"
            for k in scenario.curves
        }
        looks |= {name: name for name in self._table.values_of(CURVE) if name not in looks}
        return look(looks[row.place[CURVE]], list(looks.values()))

    def _name_of_others(self, row: ResultRow) -> str:
        others = self._others
        parts = []
        swept = set(self._table.dimensions) & set(_KIND_KEYS)
        if swept and swept <= set(others):
            parts = [plain(kind_of(row.keys.filter, row.keys.cancellation).label, 40)]
            kinds = [*self._table.scenario.sweep.get("cancellation", ())]
            kinds += self._table.values_of("cancellation")  # which other runs may add to
            parts += (
                ["perfect"] if row.keys.cancellation == "perfect" and "decided" in kinds else []
            )
            others = [name for name in others if name not in _KIND_KEYS]
        return ", ".join([*parts, *(self._phrases[name][row.place[name]] for name in others)])


def _handle(**style: Any) -> Line2D:
    return Line2D([], [], lw=_USUAL, mfc="none", mew=1.0, **style)


def _told_apart(
    usual: dict[_Line, Style], earlier: Collection[tuple[str, str]], *, is_joined: bool
) -> dict[_Line, Style]:
    """A curve that would look like another gets a colour and a marker that are not in use.

    Against the `earlier` curves it must differ in both, since their dashes are not ours to read.
    """
    styles: dict[_Line, Style] = {}
    seen = set()
    for line, style in usual.items():
        colour, marker = _pair(style)
        is_taken = any(colour == other or marker == shape for other, shape in earlier)
        if is_taken or _appearance(style, is_joined) in seen:
            in_use = [*earlier, *map(_pair, usual.values()), *map(_pair, styles.values())]
            style = style | _spare_look(in_use)
        seen.add(_appearance(style, is_joined))
        styles[line] = style
    return styles


def _pair(style: Style) -> tuple[str, str]:
    return to_hex(style["color"]), style["marker"]


def _appearance(style: Style, is_joined: bool) -> tuple[object, ...]:
    return *_pair(style), style["linestyle"] if is_joined else None


def _spare_look(in_use: Sequence[tuple[str, str]]) -> Style:
    """A new marker matters most, since it shows in grey print too."""
    colours, markers = map(set, zip(*in_use, strict=True))

    def likeness(style: Style) -> tuple[bool, bool, bool]:
        colour, marker = _pair(style)
        return (colour, marker) in in_use, marker in markers, colour in colours

    best = min(map(line_look, range(_MOST_LOOKS)), key=likeness)
    if _pair(best) in in_use:
        raise InputError("these are too many curves to tell apart; choose some with only")
    return best
