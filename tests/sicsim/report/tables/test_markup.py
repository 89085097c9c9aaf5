"""A table's cells as LaTeX and Markdown, and tables that must fit a column."""

import re
import shutil
import subprocess
import warnings

import pytest

import sicsim
from sicsim.common.numbers import Written
from sicsim.report.labels import as_label
from sicsim.report.tables.cells import Header, TextCell, TextTable
from sicsim.report.tables.markup import latex_table, markdown_table, plain_table


def one_cell(content, symbols=()):
    return TextTable([Header("Head", "Head")], [[TextCell(content, symbols)]])


@pytest.mark.parametrize(
    ("content", "latex", "markdown"),
    [
        (
            Written("2.4", ("2.1", "2.9"), -3),
            r"$2.4$ ($2.1$ to $2.9$)${}\times 10^{-3}$",
            "2.4e-3 (2.1e-3 to 2.9e-3)",
        ),
        (Written("2.4", ("2.1", "2.7"), margin="0.3"), r"$2.4 \pm 0.3$", "2.4 ± 0.3"),
        (
            Written("2.4", ("2.1", "2.7"), 6, margin="0.3"),
            r"$(2.4 \pm 0.3)\times 10^{6}$",
            "(2.4 ± 0.3)e6",
        ),
        (Written("2", ("3e-9", "inf")), r"$2$ ($3\times 10^{-9}$ to $\infty$)", "2 (3e-9 to inf)"),
        (Written("3.7", (), -5, "<"), r"$<3.7\times 10^{-5}$", "< 3.7e-5"),
        (Written("40.0", relation=">"), "$>40.0$", "> 40.0"),
        (Written("1", exponent=-5), r"$1\times 10^{-5}$", "1e-5"),
        (None, "--", ""),
        ("a|b", r"a\textbar{}b", r"a\|b"),
        ("[1] first", "{[}1] first", r"\[1\] first"),
        ("*starred", "{*}starred", r"\*starred"),
        (r"$E_b$ for 5\$", r"$E_b$ for 5\$", r"$E_b$ for 5\$"),
    ],
)
def test_a_cell(content, latex, markdown):
    assert latex + r" \\" in latex_table(one_cell(content)).splitlines()
    assert markdown_table(one_cell(content)).splitlines()[2] == f"| {markdown} |"


def test_a_cell_keeps_its_symbols():
    table = one_cell(Written("2"), ("†", "§"))._replace(notes=[TextCell("Why.", ("†",))])
    assert r"$2$$^{\dagger,\S}$ \\" in latex_table(table) and r"$^{\dagger}$Why." in latex_table(
        table
    )
    assert "| 2†§ |\n\n† Why." in markdown_table(table)
    assert plain_table(table).splitlines()[1:] == ["2 †§", "†: Why."]


def test_a_label_with_bad_mathematics_is_made_plain_and_says_so():
    assert as_label("$x^2$ costs 5$") == r"$x^2$ costs 5\$"
    with pytest.warns(UserWarning, match="cannot be set"):
        assert as_label(r"$\nosuch{x$") == r"\$\nosuch{x\$"


@pytest.mark.parametrize(
    ("name", "warning"),
    [("Rozwiązanie", "fontenc"), ("功", "XeLaTeX"), ("Ħ", "XeLaTeX"), ("a \u2013 “b” ł", None)],
)
def test_a_warning_names_what_pdflatex_needs(name, warning):
    with warnings.catch_warnings(record=True, action="always") as caught:
        latex_table(one_cell(name))
    assert [warning in str(each.message) for each in caught] == ([True] if warning else [])


def test_values_stand_across_and_what_all_rows_share_goes_into_the_note(run_of):
    only = {"case": "async-scrambled", "snir_target_db": 4}
    labels = {"mean_power": "$P$"}
    text = sicsim.table(run_of("cell"), "mean_power", across="allocator", only=only, labels=labels)
    assert r" & \multicolumn{2}{c}{$P$} \\" in text
    assert r"Active users & AP & Strongest first \\" in text and text.count("async-scrambled") == 1
    assert len(re.findall(r"(?m)^\$\d\$ & ", text)) == 3


def test_a_table_that_cannot_fit_says_what_to_leave_out(run_of):
    with pytest.warns(UserWarning, match=r"needs about \d+\.\d inches, and has 3; leave out \d+"):
        sicsim.table(run_of("cell"), "ber", across=["users", "allocator"], width_in=3)


@pytest.mark.parametrize("name", ["sites.xlsx", "report.html", "figure.pdf", "summary.csv"])
def test_a_table_overwrites_no_file_of_another_kind(run_of, cli, tmp_path, name):
    (tmp_path / name).write_text("mine")
    done = cli("table", run_of("cell").folder, "--column=ber", "--format=latex", f"--out={name}")
    assert done.exit_code == 2 and (tmp_path / name).read_text() == "mine"


@pytest.mark.exhaustive
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
def test_a_table_that_gives_no_warning_fits_its_width(run_of, tmp_path):
    asked = [
        ("cell", ["ber", "bler"], {}),
        ("cell", "bler", {"across": "allocator"}),
        ("cell", "mean_power", {"across": "users", "baseline": "ap"}),
        ("loop", "noise_rise_db", {"across": "curve"}),
        ("loop", ["change", "verdict"], {}),
        ("search", "users_admitted", {"across": "snir_target_db"}),
        ("traffic", ["blocking", "energy_per_call"], {}),
    ]
    pages = []
    for kind, columns, options in asked:
        for width_in in (2.2, 2.6, 3, 3.5, 4.2, 5, 7):
            with warnings.catch_warnings(record=True, action="always") as caught:
                text = sicsim.table(run_of(kind), columns, width_in=width_in, **options)
            if not caught:
                pages.append(rf"\noindent\parbox{{{width_in}in}}{{\centering {text}}}\clearpage")
    preamble = r"\documentclass{article}\usepackage{booktabs}\textwidth=8in\begin{document}"
    (tmp_path / "t.tex").write_text("\n".join([preamble, *pages, r"\end{document}"]), "utf-8")
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "t"], cwd=tmp_path, capture_output=True, text=True
    )
    assert len(pages) > 25 and done.returncode == 0 and "Overfull \\hbox" not in done.stdout, (
        done.stdout
    )
