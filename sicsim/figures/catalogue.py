"""The figures of a sweep and of a traffic run."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from matplotlib.figure import Figure

from sicsim.figures.curves import Quantity, curve_figure
from sicsim.figures.layout import MAX_PAGES, choose_axis, paginate
from sicsim.figures.style import plain
from sicsim.output import Row
from sicsim.scenario.keys import Scenario

_BER = Quantity("ber", "Bit error rate", True, "ber_target", "BER target")
_PREDICTED = Quantity("ber_predicted", "Predicted bit error rate", True, "ber_target", "BER target")
_PREDICTED_NOTE = "Gaussian estimate with perfect cancellation;\nno link was simulated"
_RATIO = Quantity("power_ratio_db", "Power saving over AP, η (dB)")
_OUTAGE = Quantity("outage_percent", "Drops in outage (%)", least_top=1)
_BLOCKING = Quantity("blocking", "Blocking probability", True, "blocking_target", "blocking target")


@dataclass(frozen=True)
class Drawing:
    name: str  # of its file, without the ending
    caption: str
    figure: Figure


def sweep_figures(
    summary: Sequence[Row], services: Sequence[Row], scenario: Scenario
) -> Iterator[Drawing]:
    predicted = all(row["ber"] is None for row in summary) and any(
        row["ber_predicted"] for row in summary
    )
    ber, note = (_PREDICTED, _PREDICTED_NOTE) if predicted else (_BER, "")
    yield from _pages("ber", ber.label, summary, scenario, ber, note)
    others = [row for row in summary if row["allocator"] != "ap"] or summary
    caption = "Power ratio: AP's mean total power over each allocator's"
    yield from _pages("power_ratio", caption, others, scenario, _RATIO)
    # An outage belongs to the drop, and is what exact JOPCO cannot serve.
    outages = [
        row | {"allocator": "jopco-exact", "outage_percent": 100 * row["outages"] / row["drops"]}
        for row in summary
        if row["allocator"] == summary[0]["allocator"]
    ]
    caption = "Outage: drops in which no order meets the power limits"
    yield from _pages("outage", caption, outages, scenario, _OUTAGE)
    if services:
        yield from _pages("services_ber", f"{ber.label} by service", services, scenario, ber, note)
        power = Quantity("power_per_user", "Mean power of a user")
        yield from _pages("services_power", "Power by service", services, scenario, power)


def traffic_figures(summary: Sequence[Row], scenario: Scenario) -> Iterator[Drawing]:
    yield from _pages("blocking", "Blocking, by any cause", summary, scenario, _BLOCKING)
    power = Quantity("mean_power", "Mean total power", least_top=0)
    yield from _pages("power", "Total transmit power, averaged over time", summary, scenario, power)


def _pages(
    name: str,
    caption: str,
    rows: Sequence[Row],
    scenario: Scenario,
    quantity: Quantity,
    note: str = "",
) -> Iterator[Drawing]:
    def targets(shown: list[Row]) -> set[float]:
        key = quantity.target
        return {row.get(key, getattr(scenario, key)) for row in shown} if key else set()

    axis = choose_axis(rows, scenario)
    pages = paginate(rows, scenario, axis)
    allocators = list(dict.fromkeys([*scenario.allocators, *(row["allocator"] for row in rows)]))
    for number, page in enumerate(pages[:MAX_PAGES], start=1):
        counter = f"Page {number} of {len(pages)}" if len(pages) > 1 else ""
        counter += f"; only the first {MAX_PAGES} are drawn" if len(pages) > MAX_PAGES else ""
        title = "\n".join(filter(None, (plain(scenario.title, 55), note, counter)))
        figure = curve_figure(page, axis, quantity, allocators, title, targets)
        yield Drawing(name if number == 1 else f"{name}_{number}", caption, figure)
