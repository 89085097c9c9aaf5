"""Any text, written so that LaTeX sets it as it stands."""

import unicodedata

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
    "∞": r"$\infty$",
}
_GREEK_CAPITALS = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
_END_OF_LATIN = "\u017f"  # of the letters that pdfLaTeX knows without further packages


def latex_text(text: str) -> str:
    r"""One line of text.

    >>> print(latex_text("50% off_$x^ & #1, η"))
    50\% off\_\$x\textasciicircum{} \& \#1, $\eta$
    """
    escaped = "".join(_ESCAPED.get(each) or _greek(each) or _printed(each) for each in text)
    return escaped.replace("--", "-{}-").replace("--", "-{}-")  # two hyphens would become a dash


def beyond_pdflatex(text: str) -> str:
    """The characters in this LaTeX source that need XeLaTeX or LuaLaTeX, and a font with them."""
    return "".join(dict.fromkeys(each for each in text if each > _END_OF_LATIN))


def _greek(character: str) -> str | None:
    *kind, letter = unicodedata.name(character, "?").replace("LAMDA", "LAMBDA").split()
    if kind == ["GREEK", "SMALL", "LETTER"] and letter != "OMICRON":
        return f"$\\{letter.lower()}$"
    if kind == ["GREEK", "CAPITAL", "LETTER"] and letter.title() in _GREEK_CAPITALS.split():
        return f"$\\{letter.title()}$"
    return None


def _printed(character: str) -> str:
    return character if character.isprintable() else " "
