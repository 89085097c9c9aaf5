"""Each mark follows its rule, and reaches every output that shows its number."""

import html
import shutil
from dataclasses import replace

import pytest

import sicsim
from sicsim.api.comparing import compare_folders
from sicsim.measures.capacities import CAPACITIES
from sicsim.measures.intervals import student_factor
from sicsim.measures.of_calls import CALL_MEASURES
from sicsim.measures.of_drops import DROP_MEASURES
from sicsim.report.screen.comparison import comparison_screen
from sicsim.results import marks
from sicsim.results.marking import (
    MarkedRows,
    holds_throughout,
    marks_by_rules,
    marks_of_run,
    marks_of_sides,
    with_inherited_marks,
    with_marks,
)
from sicsim.results.table import Mark, ResultRow, ResultTable, RunTables, TableCell, TableKind
from sicsim.store.tables import write_tables, written_tables
from tests.support import STORED_DATA

LOOP = {"power_control": "closed-loop", "codes": "long", "cases": "async-scrambled"}
LOOP |= {"coding": "convolutional-1/2", "block_bits": 200, "speed_kmh": 3, "duration_s": 30}
SETTLED = {"bler": (0.01, 0.008, 0.012), "noise_rise_trend_db": 0.0, "offset_trend_db": 0.0}
NETWORK = {"sites": 7, "cases": "async-scrambled"}


def row_of(keys, values, measures=DROP_MEASURES, **place):
    cells = {
        name: TableCell(measures[name], *(each if isinstance(each, tuple) else [each]))
        for name, each in values.items()
    }
    place = {"case": "async-scrambled", "users": 4, "allocator": "ap"} | place
    return ResultRow(place, cells, sicsim.Scenario(**keys))


def inheriting(row, summary, services=()):
    capacity = replace(summary, kind=TableKind.CAPACITY, rows=[row])
    return with_inherited_marks(RunTables(summary, summary.with_rows(services), capacity)).capacity


def trend(value, standard_error):
    margin = student_factor(100) * standard_error
    return value, value - margin, value + margin


@pytest.mark.parametrize(
    ("keys", "values", "expected"),
    [
        ({}, {"outages": 5}, ""),
        ({}, {"outages": 6}, "left-out"),
        ({}, {"outages": 50}, "left-out"),
        ({}, {"outages": 51}, "mostly-left-out"),
        ({}, {"outages": 93}, "mostly-left-out few-drops"),
        ({}, {"outages": 100}, "mostly-left-out"),
        ({}, {"unserved": 5}, ""),
        ({}, {"unserved": 5, "outages": 4}, "held-back"),
        ({"outages": "include"}, {"unserved": 2, "outages": 4}, "held-back"),
        ({"outages": "include"}, {"outages": 1, "shannon_power": 2.0}, "past-shannon"),
        ({}, {"outages": 1, "shannon_power": 2.0}, ""),
        ({}, {"below_target": 0.06}, "under-target"),
        ({}, {"below_target": 0.06, "unserved": 6}, "held-back"),
        ({"speed_kmh": 3}, {"below_target": 0.55}, ""),
        (NETWORK, {"below_target": 0.55}, ""),
        (NETWORK, {"below_target": 0.61, "turned_away": 0.01}, "under-target different-users"),
        ({}, {"unproven": 1}, "unproven"),
        ({}, {"drops": 8}, ""),
        ({}, {"drops": 7, "drops_with_bit_errors": 2}, "few-drops"),
        ({}, {"drops_with_bit_errors": 9.9}, "few-drops-decide"),
        ({}, {"drops_with_bit_errors": 10, "drops_with_block_errors": None}, ""),
        ({}, {"drops_with_block_errors": 2}, "few-drops-decide"),
        ({}, {"drops": 8, "drops_with_block_errors": 4}, ""),
        ({}, {"drops": 8, "drops_with_block_errors": 3.9}, "few-drops-decide"),
        (LOOP, SETTLED, "mapped"),
        (LOOP, SETTLED | {"unsatisfied": 0.06}, "unsatisfied mapped"),
        (LOOP, SETTLED | {"at_floor": 0.02, "unheard": 0.001}, "at-floor unheard mapped"),
        (LOOP, SETTLED | {"at_floor": 0.01}, "mapped"),
        (LOOP, SETTLED | {"noise_rise_trend_db": trend(-0.3, 0.14)}, "unsettled mapped"),
        (LOOP, SETTLED | {"noise_rise_trend_db": trend(0.3, 0.16)}, "mapped"),
        (LOOP, SETTLED | {"noise_rise_trend_db": 0.18}, "mapped"),
        (LOOP, SETTLED | {"offset_trend_db": 0.18}, "unsettled mapped"),
        (LOOP, SETTLED | {"bler": (0.002, 0.001, 0.004)}, "unsettled mapped"),
        (LOOP | {"outer_step_db": 0}, SETTLED | {"bler": (0.002, 0.001, 0.004)}, "mapped"),
        (LOOP, SETTLED | {"bler": 0.03, "offset_trend_db": 30.0}, "climbing mapped"),
        (LOOP, SETTLED | {"bler": 0.03}, "mapped"),
        (LOOP | {"duration_s": 0.5}, SETTLED, "short-drops mapped"),
        (LOOP | {"duration_s": 0.3}, SETTLED, "unsettled short-drops mapped"),
        (LOOP | {"coding": "none", "duration_s": 1}, {}, "short-drops"),
        (LOOP | {"coding": "none", "duration_s": 3}, {}, ""),
    ],
)
def test_the_rules_for_drops(keys, values, expected):
    found = marks_by_rules(row_of(keys, {"drops": 100} | values), is_traffic=False)
    assert " ".join(mark.name for mark in found) == expected


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ({"below_target": 0.02}, ""),
        ({"below_target": 0.021}, "calls-under-target"),
        ({"replications": 7, "unproven": 2}, "unproven few-drops"),
    ],
)
def test_the_rules_for_traffic(values, expected):
    row = row_of({"blocking_target": 0.02}, {"replications": 8} | values, CALL_MEASURES)
    assert " ".join(mark.name for mark in marks_by_rules(row, is_traffic=True)) == expected


def test_a_mark_goes_only_to_the_numbers_that_it_concerns():
    row = row_of({}, {"drops": 9, "mean_power": 2.0, "power_ratio_db": 0.0, "ber": 0.1})
    row = with_marks(row, [marks.HELD_BACK, marks.FEW_DROPS])
    assert [len(cell.marks) for cell in row.cells.values()] == [0, 2, 0, 1]
    table = ResultTable(TableKind.SUMMARY, row.keys, "users", [row])
    assert holds_throughout(marks.FEW_DROPS, table, table.columns)
    assert not holds_throughout(marks.HELD_BACK, table, table.columns)
    one_milliwatt = with_marks(row_of({}, {"mean_power_dbm": 0.0}), [marks.HELD_BACK])
    assert one_milliwatt.marks_in(["mean_power_dbm"]) == [marks.HELD_BACK]


@pytest.mark.parametrize(
    ("estimate", "expected"),
    [
        ((2.5, 2.2, 2.8), "unsettled"),
        ((3.0, 3.0, 6.0), "unsettled at-floor between-loads"),
        ((1.5, None, 2.0), ""),
        ((None, 6.0, None), "at-floor"),
        ((9, 6.0, None), "unheard outside-loads"),
        ((0, None, 1.0), ""),
        ((None, None, 1.0), ""),
        ((None, None, None), ""),
    ],
)
def test_a_capacity_inherits_from_the_loads_next_to_it(estimate, expected):
    by_load = {1: [], 2: [marks.SHORT_DROPS], 3: [marks.UNSETTLED], 6: [marks.AT_FLOOR]}
    by_load[9] = [marks.UNHEARD]
    keys = LOOP | {"stop_capacity_width": 2}
    values = {"noise_rise_db": 6.0, "unsatisfied": 0.0}
    rows = [with_marks(row_of(keys, values, users=n), each) for n, each in by_load.items()]
    summary = ResultTable(TableKind.SUMMARY, rows[0].keys, "users", rows)
    cells = {"users_at_noise_rise": TableCell(CAPACITIES["users_at_noise_rise"], *estimate)}
    row = ResultRow({"case": "async-scrambled", "allocator": "ap"}, cells, rows[0].keys)
    capacity = inheriting(row, summary)
    assert " ".join(mark.name for mark in capacity.rows[0].marks_in(cells)) == expected
    of_run = marks_of_run(RunTables(summary, summary.with_rows([]), capacity))
    assert (marks.UNHEARD in [each.mark for each in of_run]) == ("unheard" in expected)


def test_a_capacity_that_outages_limit_is_marked_if_they_are_unproven():
    keys = {"coding": "convolutional-1/2", "block_bits": 40}
    row = with_marks(row_of(keys, {"outages": 9, "bler": 0.0}), [marks.UNPROVEN])
    summary = ResultTable(TableKind.SUMMARY, row.keys, "users", [row])
    cells = {"users_carried": TableCell(CAPACITIES["users_carried"], 0)}
    row = ResultRow({"case": "async-scrambled", "allocator": "ap"}, cells, row.keys)
    capacity = inheriting(row, summary)
    assert capacity.plain_rows()[0]["users_carried_marks"] == "outside-loads unproven"


def test_a_capacity_inherits_from_the_services_that_limit_it():
    keys = LOOP | {"services": [{"name": "speech"}, {"name": "data", "bler_target": 0.1}]}
    of_all = row_of(keys, {"unsatisfied": 0.0}, users=1)
    of_data = row_of(keys, {"unsatisfied": 0.0}, users=1, service="data")
    summary = ResultTable(TableKind.SUMMARY, of_all.keys, "users", [of_all])
    cells = {"users_carried": TableCell(CAPACITIES["users_carried"], 0)}
    row = ResultRow({"case": "async-scrambled", "allocator": "ap"}, cells, of_all.keys)
    capacity = inheriting(row, summary, [with_marks(of_data, [marks.CLIMBING])])
    assert capacity.plain_rows()[0]["users_carried_marks"] == "climbing"


@pytest.mark.parametrize(
    ("own", "baseline", "expected"),
    [
        ([], [marks.UNDER_TARGET, marks.HELD_BACK], [marks.BASELINE_FALLS_SHORT]),
        ([marks.UNDER_TARGET], [], [marks.UNDER_TARGET]),
        ([marks.HELD_BACK], [marks.HELD_BACK], [marks.HELD_BACK, marks.BASELINE_FALLS_SHORT]),
        ([], [marks.UNSETTLED], [marks.UNSETTLED]),
    ],
)
def test_a_change_does_not_blame_the_wrong_side(own, baseline, expected):
    assert marks_of_sides(own, baseline) == expected


def test_offered_loads_are_never_neighbours():
    rows = [row_of({}, {"blocking": 0.0}, CALL_MEASURES, offered_load=k) for k in (3, 3.5)]
    summary = ResultTable(TableKind.SUMMARY, rows[0].keys, "offered_load", rows)
    cells = {"capacity_erlangs": TableCell(CAPACITIES["capacity_erlangs"], 3.2, 3, 3.5)}
    row = ResultRow({"allocator": "ap"}, cells, rows[0].keys)
    capacity = inheriting(row, summary)
    assert capacity.plain_rows()[0]["capacity_erlangs_marks"] == "between-loads"


def test_a_note_says_how_far_a_mark_goes_or_where_it_holds():
    def rows(**unserved):
        return [row_of({}, {"drops": 50, "unserved": n}, allocator=k) for k, n in unserved.items()]

    assert MarkedRows(marks.HELD_BACK, rows(a=5, b=5)).note().endswith("drops (up to 10%)")
    note = MarkedRows(marks.HELD_BACK, rows(a=5, b=50, c=6, d=7)).note()
    assert note.endswith("(b up to 100%, d up to 14%, c up to 12%, and others)")
    note = MarkedRows(marks.FEW_DROPS_DECIDE, rows(a=0, b=0)).note(names_a_row=True)
    assert note.startswith("for b, async-scrambled, 4 users and 1 more, a few")


def test_every_mark_is_listed_and_is_brief():
    assert {each for each in vars(marks).values() if isinstance(each, Mark)} == {*marks.ALL_MARKS}
    assert len({mark.name for mark in marks.ALL_MARKS}) == len(marks.ALL_MARKS)
    assert all(len(mark.meaning.split()) < 22 for mark in marks.ALL_MARKS)


@pytest.fixture(scope="module")
def all_marked(tmp_path_factory):
    """A run in which one row of the summary, and one capacity, have been given every mark."""
    scenario = sicsim.Scenario(
        **LOOP | {"duration_s": 0.02}, users=[1, 2], drops=2, allocators=["ap", "sorted"]
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("sicsim.api.jobs.publish", lambda *_, **__: None)
        folder = sicsim.run(scenario, tmp_path_factory.mktemp("marked"), workers=1).folder
    summary, services, capacity = written_tables(folder)

    def marked(table):
        def bare(row):
            return row.with_cells({k: cell._replace(marks=()) for k, cell in row.cells.items()})

        *rows, last = map(bare, table.rows)
        cells = {name: cell.with_marks(marks.ALL_MARKS) for name, cell in last.cells.items()}
        return table.with_rows([*rows, last.with_cells(cells)])

    write_tables(folder, RunTables(marked(summary), services, marked(capacity)), [{"a": 1}], ())
    (folder / "comparison.json").unlink()
    return folder


def words(text):
    return " ".join(html.unescape(text).replace("\\", "").lower().split())


def words_of_figure(figure):
    texts = [figure.get_suptitle(), *(k.get_text() for e in figure.legends for k in e.get_texts())]
    return words(" ".join(texts))


def test_every_mark_reaches_every_output(all_marked, tmp_path, monkeypatch):
    folder = shutil.copytree(all_marked, tmp_path / "run")
    monkeypatch.setattr("sicsim.report.page.publish._draw", lambda *_: [])
    sicsim.plot(folder)
    results = sicsim.load_results(folder)
    columns = ["power_per_user", "unsatisfied", "bler"]
    comparison = compare_folders(folder, "ap", {}, None, None).table
    sentences = {
        "screen": repr(results),
        "report": (folder / "report.html").read_text(encoding="utf-8"),
        "table": sicsim.table(results, columns, format="markdown"),
        "LaTeX": sicsim.table(results, columns),
        "capacity's table": sicsim.table(results, "users_at_noise_rise"),
        "table of changes": sicsim.table(results, columns, baseline="ap"),
        "compare": comparison_screen(comparison, {"quantity": columns}),
    }
    figures = [sicsim.figure(results, name) for name in columns]
    labels = {
        "figure": " ".join(map(words_of_figure, figures)),
        "capacity's figure": words_of_figure(sicsim.figure(results, "users_at_noise_rise")),
        "figure of changes": words_of_figure(
            sicsim.figure(results, "comparison", baseline="ap", only={"quantity": columns})
        ),
    }
    names = {
        "summary": results.summary["marks"],
        "capacity": results.capacity["users_at_noise_rise_marks"],
        "changes": sicsim.compare(results)["marks"],
    }
    for mark in marks.ALL_MARKS:
        assert [k for k, text in sentences.items() if words(mark.meaning) not in words(text)] == []
        assert [k for k, text in labels.items() if words(mark.label) not in text] == []
        assert [k for k, each in names.items() if mark.name not in " ".join(each).split()] == []


def test_the_screen_gives_a_cause_only_beside_the_capacity_that_it_limits():
    results = sicsim.load_results(STORED_DATA / "format-5-search")
    assert results.capacity["limited_by"][0] == "errors not counted"
    assert repr(results).splitlines()[0].split() == ["allocator", "users_admitted"]
