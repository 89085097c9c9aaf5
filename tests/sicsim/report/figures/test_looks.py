"""A reader can tell which curve a point or a note belongs to."""

import io

from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.markers import CARETLEFT, CARETRIGHT
from PIL import Image

import sicsim
from sicsim.report.figures.catalogue import Subject
from sicsim.report.figures.drawing import drawings_of
from sicsim.report.figures.formats import render, typeset_by_latex
from sicsim.report.figures.frame import Frame
from sicsim.report.figures.layout import Panel, Wish
from sicsim.report.figures.panels import _reflowed
from sicsim.report.names import Names
from sicsim.report.selection import chosen
from sicsim.report.tables.cells import Manner, text_table
from sicsim.study.opening import folder_tables
from tests.support import curves_of


def drawn(table, column, wish):
    return drawings_of(Subject("it", "", table, column), wish, Names(), Frame()).pages["it"]()


def with_both_scramblings(run_of):
    """Two cases that share a panel, as in the paper."""
    table = folder_tables(run_of("cell").folder).summary
    table = table.where(lambda row: row.place["snir_target_db"] == 4)
    return table.with_rows(
        row._replace(place=row.place | {"case": row.place["case"].removeprefix("a")})
        for row in table.rows
    )


def test_single_points_differ_in_more_than_their_dashes(run_of):
    table = folder_tables(run_of("cell").folder).summary.where(
        lambda row: (
            row.place["case"] == "async-scrambled"
            and (row.place["snir_target_db"] == 4 or row.place["users"] == 2)
        )
    )
    (axes,) = drawn(table, "mean_power", Wish("users", ("allocator", "snir_target_db"))).axes
    assert len({(to_hex(k.get_color()), k.get_marker()) for k in curves_of(axes)}) == 4


def test_scrambling_makes_panels_where_no_line_can_show_it(run_of):
    figure = drawn(with_both_scramblings(run_of), "mean_power", Wish("allocator", ("users",)))
    assert [len(curves_of(axes)) for axes in figure.axes] == [3, 3]


def test_a_curve_without_errors_is_named_with_its_case(run_of):
    table = with_both_scramblings(run_of)
    table = table.with_rows(
        row.with_cells({"ber": row.cells["ber"]._replace(value=0, low=0, marks=())})
        if row.at(["case", "allocator"]) == ("sync-scrambled", "ap")
        else row
        for row in table.rows
    )
    (axes,) = drawn(table, "ber", Wish()).axes
    assert axes.texts[0].get_text().endswith(":\nAP, sync-scrambled")


def test_a_distribution_of_several_runs_has_only_the_chosen_rows(run_of):
    runs = dict.fromkeys("AB", run_of("network"))
    only = {"allocator": "sorted", "users": 2}
    (axes,) = sicsim.figure(runs, "power_distribution", only=only).axes
    assert [k.get_label() for k in curves_of(axes)] == ["Strongest first, A", "Strongest first, B"]
    assert axes.get_title("left").endswith("2 users")


def test_no_panel_is_lost_when_they_are_fitted_to_a_width():
    page = [[Panel(row + column, ()) for column in "123"] for row in "abc"]
    titles = [panel.title for row in _reflowed(page, 5) for panel in row]
    assert titles == [panel.title for row in page for panel in row]


def test_an_arranged_figure_names_what_is_held_fixed(run_of):
    only = {"case": "async-scrambled", "allocator": "sorted", "users": 4}
    labels = {"users": "K"}
    figure = sicsim.figure(
        run_of("cell"), "mean_power", x="snir_target_db", lines="case", only=only, labels=labels
    )
    assert figure.axes[0].get_title("left") == "K = 4, Strongest first"


def test_an_unknown_end_has_an_arrow_or_a_question_mark(run_of):
    table = folder_tables(run_of("search").folder).capacity
    cell = table.rows[0].cells["users_admitted"]._replace(value=5.0, low=None, high=6.0)
    table = table.with_rows([table.rows[0].with_cells({"users_admitted": cell})])
    (axes,) = drawn(table, "users_admitted", Wish()).axes
    (arrow,) = (k for k in axes.lines if k.get_marker() in (CARETLEFT, CARETRIGHT))
    assert arrow.get_marker() == CARETLEFT and arrow.get_xdata() == [axes.get_xlim()[0]]
    assert "question mark" in text_table(table, ["users_admitted"], Manner()).notes[0].content


def test_a_label_reaches_the_name_of_the_baseline(run_of):
    options = {"at": {"snir_target_db": 4}, "labels": {"snir_target_db": "Target"}}
    assert "against Target = 4" in sicsim.table(run_of("cell"), "mean_power", **options)


def test_names_with_commas_can_be_chosen_together_in_any_case(run_of):
    table = folder_tables(run_of("loop").folder).summary
    table = table.with_rows(
        row._replace(place=row.place | {"curve": row.place["curve"].replace("SIC", "SIC, 2")})
        for row in table.rows
    )
    assert chosen(table, {"curve": "rake,SIC, 2"}, "").values_of("curve") == ["Rake", "SIC, 2"]


def test_a_file_for_print_keeps_the_titles_size_and_has_no_alpha():
    figure = Figure((1, 1))
    title = figure.subplots().set_title("a", loc="left", fontsize=7)
    typeset_by_latex(figure)
    assert title.get_fontsize() == 7
    image = Image.open(io.BytesIO(render(figure, "tiff", 50)))
    assert (image.mode, image.info["dpi"]) == ("RGB", (50, 50))
