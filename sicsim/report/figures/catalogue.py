"""The figures of a sweep and of a traffic run."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Literal

from matplotlib.figure import Figure

from sicsim.common.output import Row, capitalised
from sicsim.measures.intervals import decibels
from sicsim.measures.measure import Measure
from sicsim.measures.of_calls import CALL_MEASURES
from sicsim.measures.of_drops import DROP_MEASURES, NOTABLE_SHARE
from sicsim.radio.allocation.registry import REFERENCE, built_in_among
from sicsim.report.figures.curves import HELD_BACK, UNDER_TARGET, Quantity, curve_figure
from sicsim.report.figures.frame import Options, refuse_several_panels
from sicsim.report.figures.layout import MAX_PAGES, choose_axis, paginate
from sicsim.report.figures.panels import Legend, Texts
from sicsim.report.figures.ranges import capacity_figure
from sicsim.report.figures.text import plain
from sicsim.report.names import key_label
from sicsim.scenario.keys import Scenario
from sicsim.scenario.keys.conditions import (
    counts_users,
    has_loop,
    has_network,
    maps_blocks,
    tests_outages,
)
from sicsim.scenario.units import in_dbm
from sicsim.store.digest import DIFFERENT_USERS, share_held_back, share_left_out, share_short
from sicsim.store.tables import UNFINISHED, Tables

DISTRIBUTION = "power_distribution"
"""The one figure that is drawn from the store, and not from the tables."""

_PREDICTED_NOTE = "Gaussian estimate with no wrong decisions;\nno bits were sent"
_MAPPED_NOTE = "Closed loop: block errors are mapped from\nmutual information, not counted"


def _quantity(measure: Measure) -> Quantity:
    axis = measure.axis
    return Quantity(
        column=measure.name,
        label=f"{measure.label} ({measure.unit})" if measure.unit else measure.label,
        logarithmic=axis.logarithmic,
        target=axis.target,
        target_label=axis.target_label,
        least_top=axis.least_top,
    )


_BER = _quantity(DROP_MEASURES["ber"])
_PREDICTED = _quantity(DROP_MEASURES["ber_predicted"])
_BLER = _quantity(DROP_MEASURES["bler"])
_DECODED = _quantity(DROP_MEASURES["ber_decoded"])
_RATIO = replace(_quantity(DROP_MEASURES["power_ratio_db"]), limit="shannon_ratio_db")
_BELOW = _quantity(DROP_MEASURES["below_target"])
_BLOCKING = _quantity(CALL_MEASURES["blocking"])
_OUTAGE = Quantity(
    "outage_percent",
    "Drops in outage (%)",
    least_top=1,
    source="outages",
    caveat="some drops unproven",
)
_UNDER = Quantity(
    "below_target_percent", "Call time under the target (%)", least_top=1, source="below_target"
)


@dataclass(frozen=True)
class Drawing:
    """A figure that can be drawn. `where` says where a run puts it by itself."""

    name: str  # of its files, without the ending
    caption: str
    draw: Callable[[Options], Figure]
    where: Literal["files", "report", "nowhere"] = "files"

    @cached_property
    def figure(self) -> Figure:
        """It is made only when it is asked for, since each process draws only its own share."""
        return self.draw(Options())


def figures_of(tables: Tables) -> Iterator[Drawing]:
    """All figures that a run's tables give."""
    scenario, summary, services, capacity = tables
    if capacity:
        draw = partial(capacity_figure, capacity, scenario)
        yield Drawing(
            "capacity",
            "The capacities",
            draw,
            "files" if scenario.stop_capacity_width else "nowhere",
        )
    if summary and tables.is_traffic:
        yield from traffic_figures(summary, scenario)
    elif summary:
        yield from sweep_figures(summary, services, scenario)


def sweep_figures(
    summary: Sequence[Row], services: Sequence[Row], scenario: Scenario
) -> Iterator[Drawing]:
    summary = [row | {"left_out": share_left_out(row, scenario)} for row in summary]
    is_counted = any(row["ber"] is not None for row in summary) and not has_loop(scenario)
    predicted = not is_counted and any(row["ber_predicted"] for row in summary)
    ber, note = (_PREDICTED, _PREDICTED_NOTE) if predicted else (_BER, "")
    yield from _declared_figures(summary, scenario)
    if any(row.get("bler") is not None for row in summary):
        ber = Quantity(
            ber.column, "Predicted raw bit error rate" if predicted else "Raw bit error rate", True
        )
        coded = [row for row in summary if row.get("coding") != "none"]
        yield from _means("bler", _BLER.label, coded, scenario, _BLER, _mapped(scenario))
        if decoded := [row for row in coded if not row.get("bler_mapped")]:
            yield from _means("ber_decoded", _DECODED.label, decoded, scenario, _DECODED)
    yield from _means("ber", ber.label, summary, scenario, ber, note)
    yield from _power_figures(summary, scenario)
    lacks_power_control = any(not a.sets_powers for a in built_in_among(scenario.allocators))
    if any(row.get("below_target") is not None for row in summary):
        for drawing in _means("below_target", _BELOW.label, summary, scenario, _BELOW):
            yield drawing if lacks_power_control else replace(drawing, where="nowhere")
    if tests_outages(scenario):
        yield from _outage_figures(summary, scenario)
    if services:
        yield from _service_figures(summary, services, scenario, ber, note)


def _mapped(scenario: Scenario) -> str:
    return _MAPPED_NOTE if maps_blocks(scenario) else ""


def _declared_figures(summary: Sequence[Row], scenario: Scenario) -> Iterator[Drawing]:
    """The figures of those measures whose declarations ask for one."""
    for measure in DROP_MEASURES.values():
        rows = [row for row in summary if row.get(measure.name) is not None]
        if measure.axis.figure and rows:
            note = _mapped(scenario) if measure.name == "unsatisfied" else ""
            figure = measure.axis.figure
            caption = measure.axis.caption or measure.label
            yield from _means(figure, caption, rows, scenario, _quantity(measure), note)


def _outage_figures(summary: Sequence[Row], scenario: Scenario) -> Iterator[Drawing]:
    """The figures of outages. They have no curve per allocator, since an outage is the drop's."""
    identity = [*scenario.sweep, "case", "users"]
    one_of_each = {
        tuple(row[k] for k in identity): row for row in summary if row["outages"] is not None
    }.values()
    outages = []
    for row in one_of_each:
        shown = {"allocator": "any order", "caveat": row.get("unproven")}
        outages.append(row | shown | {"outage_percent": 100 * row["outages"] / row["drops"]})
    caption = "Outage: drops in which no order meets the power limits"
    warning = "Only proven outages are counted" if any(row["caveat"] for row in outages) else ""
    yield from _pages("outage", caption, outages, scenario, _OUTAGE, warning)


def _service_figures(
    summary: Sequence[Row], services: Sequence[Row], scenario: Scenario, ber: Quantity, note: str
) -> Iterator[Drawing]:
    identity = [*scenario.sweep, "case", "users"]
    shares = {tuple(row[k] for k in identity): row["left_out"] for row in summary}
    rows = [row | {"left_out": shares.get(tuple(row[k] for k in identity), 0)} for row in services]
    yield from _means("services_ber", f"{ber.label} by service", rows, scenario, ber, note)
    if any(row.get("bler") is not None for row in rows):
        yield from _means(
            "services_bler", f"{_BLER.label} by service", rows, scenario, _BLER, _mapped(scenario)
        )
    unit = " (mW)" if in_dbm(scenario) else ""
    power = Quantity("power_per_user", f"Mean power of a user{unit}")
    yield from _means("services_power", "Power by service", rows, scenario, power, _whose(rows))


def _power_figures(summary: Sequence[Row], scenario: Scenario) -> Iterator[Drawing]:
    summary = [row | {"shortfall": _shortfall(row, scenario)} for row in summary]
    others = [row for row in summary if row["allocator"] != REFERENCE.name] or summary
    note = _whose(summary)
    unit = "dBm" if in_dbm(scenario) else "dB"
    if scenario.outages == "include" and any(
        r["outages"] and r.get("shannon_power") for r in others
    ):
        note = "Users held at their limits miss their targets,\nso they may pass the Shannon limit"
    caption = "Power ratio: AP's mean total power over each allocator's"
    yield from _means("power_ratio", caption, others, scenario, _RATIO, note)
    if counts_users(scenario):
        column = "power_per_user"
        caption = "Mean power of a served user"
    elif in_dbm(scenario) or scenario.plot_lines:  # where AP's own power may differ between curves
        column = "mean_power"
        caption = "Mean total power"
    else:
        return
    rows = []
    for row in summary:
        bound = row.get("shannon_power") and row["shannon_power"] * row[column] / row["mean_power"]
        rows.append(row | {"db": decibels(row[column]), "limit": decibels(bound)})
    power = Quantity("db", f"{caption} ({unit})", limit="limit", source=column)
    yield from _means("power", caption, rows, scenario, power, note)


def _shortfall(row: Row, scenario: Scenario) -> str:
    """The mark for a power that is low only because users were not served."""
    if share_held_back(row, scenario) > NOTABLE_SHARE:
        return HELD_BACK
    return UNDER_TARGET if share_short(row, scenario) > NOTABLE_SHARE else ""


def _whose(rows: Sequence[Row]) -> str:
    different = any(row.get("turned_away") for row in rows)
    return DIFFERENT_USERS.replace(", ", ",\n") if different else ""


def traffic_figures(summary: Sequence[Row], scenario: Scenario) -> Iterator[Drawing]:
    rows = []
    for row in summary:
        share = row.get("below_target")  # which is empty if no call was admitted
        poor = (share or 0) > row.get("blocking_target", scenario.blocking_target)
        rows.append(row | {"caveat": poor, "below_target_percent": share and 100 * share})
    worst = max(row["below_target_percent"] or 0 for row in rows)
    warning = (
        f"Ringed: admitted calls spend up to {worst:.0f}%\nof their time under the SNIR target"
    )
    note = warning if any(row["caveat"] for row in rows) else ""
    unit = " (mW)" if in_dbm(scenario) else ""
    power = Quantity("mean_power", f"Mean total power{unit}", least_top=0)
    for name, caption, quantity in (
        ("blocking", "Blocking, by any cause", _BLOCKING),
        ("power", "Total transmit power, averaged over time", power),
    ):
        yield from _pages(
            name, caption, rows, scenario, replace(quantity, caveat="calls under target"), note
        )
    yield from _pages("below_target", "Call time under the SNIR target", rows, scenario, _UNDER)


def _means(
    name: str,
    caption: str,
    rows: Sequence[Row],
    scenario: Scenario,
    quantity: Quantity,
    note: str = "",
) -> Iterator[Drawing]:
    """The pages of a mean over drops, which leaving out outages may bias."""
    rows = [row | {"caveat": row["left_out"] > NOTABLE_SHARE} for row in rows]
    rows = [row | {"mostly_left_out": row["left_out"] > 0.5} for row in rows]
    if (most := max(row["left_out"] for row in rows)) > NOTABLE_SHARE:
        note += f"\nUp to {most:.0%} of the drops are outages, and left out"
    quantity = replace(quantity, caveat=f"over {NOTABLE_SHARE:.0%} left out")
    return _pages(name, caption, rows, scenario, quantity, note.strip())


def _pages(
    name: str,
    caption: str,
    rows: Sequence[Row],
    scenario: Scenario,
    quantity: Quantity,
    note: str = "",
) -> Iterator[Drawing]:
    axis = choose_axis(rows, scenario)
    along = key_label(axis) + (" per cell" if axis == "users" and has_network(scenario) else "")
    count = len(paginate(rows, scenario, axis, Options()))

    def draw(number: int, options: Options) -> Figure:
        counter = f"Page {number} of {count}" if count > 1 else ""
        counter += f"; only the first {MAX_PAGES} are drawn" if count > MAX_PAGES else ""
        pages = paginate(rows, scenario, axis, options)
        if options.ax is not None:
            refuse_several_panels(
                [k.title for page in pages for row in page for k in row if k.rows]
            )
        texts = Texts(
            title=plain(scenario.title, 55),
            notes=[capitalised(rows[0].get(UNFINISHED, "")), note, counter],
            x_label=options.name(along, axis),
            y_label=options.name(
                quantity.label, quantity.column, quantity.source, f"{quantity.source}_dbm", name
            ),
        )
        legend = Legend(rows, scenario, options)
        return curve_figure(pages[number - 1], axis, quantity, legend, texts, scenario, options)

    for number in range(1, min(count, MAX_PAGES) + 1):
        yield Drawing(name if number == 1 else f"{name}_{number}", caption, partial(draw, number))
