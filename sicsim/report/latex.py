"""Any text, written so that LaTeX sets it as it stands."""

import re
import unicodedata
from collections.abc import Iterator

_ESCAPED = {character: "\\" + character for character in "&%$#_{}"}
_ESCAPED |= {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    # At the start of a row, these two would be taken for options of the line break before them.
    "[": "{[}",
    "*": "{*}",
    "…": r"\ldots{}",
    "\u2212": "$-$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "≈": r"$\approx$",
    "±": r"$\pm$",
    "\u00d7": r"$\times$",
    "∞": r"$\infty$",
}
_GREEK_CAPITALS = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
# pdfLaTeX knows the Latin letters up to the first of these, apart from the second. It knows the
# third too, and the fourth only with another encoding of its fonts.
_END_OF_LATIN = "\u017e"
_NEVER_KNOWN = "ĦħĸĿŀŉŦŧ"
_ALSO_KNOWN = "ȘșȚț\u2010\u2011\u2012\u2013—\u2018\u2019“”†‡•‰€№™←↑→↓"
_KNOWN_WITH_T1 = "«»ÐÞðþĄąĐđĘęĮįŊŋŲųǪǫ\u201a„\u2039\u203a"


def latex_text(text: str) -> str:
    r"""One line of text.

    >>> print(latex_text("50% off_$x^ & #1, η"))
    50\% off\_\$x\textasciicircum{} \& \#1, $\eta$
    >>> print(latex_text("a = -3"))
    a = $-$3
    """
    text = re.sub(r"(?<== )-(?=\d)", "\u2212", text)  # a key's negative value gets a minus sign
    escaped = "".join(_ESCAPED.get(each) or _greek(each) or _printed(each) for each in text)
    return escaped.replace("--", "-{}-").replace("--", "-{}-")  # two hyphens would become a dash


def what_pdflatex_lacks(text: str) -> Iterator[str]:
    """A warning for each thing that this LaTeX source needs beyond plain pdfLaTeX."""
    characters = "".join(dict.fromkeys(text))
    if with_t1 := "".join(each for each in characters if each in _KNOWN_WITH_T1):
        yield rf"pdfLaTeX sets {with_t1!r} only with \usepackage[T1]{{fontenc}} in the preamble"
    beyond = (each for each in characters if each > _END_OF_LATIN or each in _NEVER_KNOWN)
    if unknown := "".join(each for each in beyond if each not in _ALSO_KNOWN + _KNOWN_WITH_T1):
        yield (
            f"pdfLaTeX cannot set {unknown[:20]!r}; use XeLaTeX or LuaLaTeX with a font that has "
            "it, or give that name a label"
        )


def with_greek_as_mathematics(label: str) -> str:
    """Both Matplotlib and LaTeX can set a Greek letter that is written so."""
    return label if "$" in label else "".join(_greek(each) or each for each in label)


def _greek(character: str) -> str | None:
    *kind, letter = unicodedata.name(character, "?").replace("LAMDA", "LAMBDA").split()
    if kind == ["GREEK", "SMALL", "LETTER"] and letter != "OMICRON":
        return f"$\\{letter.lower()}$"
    if kind == ["GREEK", "CAPITAL", "LETTER"] and letter.title() in _GREEK_CAPITALS.split():
        return f"$\\{letter.title()}$"
    return None


def _printed(character: str) -> str:
    return character if character.isprintable() else " "
