"""A table of text for LaTeX. With the package booktabs, pdflatex compiles it."""

import re
import unicodedata
import warnings
from collections.abc import Sequence

from machines.errors import unknown
from sim.text import printable


def _greek_command(letter: str) -> str:
    name = unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
    return "\\" + (name.capitalize() if letter.isupper() else name)


_SYMBOLS = r"""
    ±\pm ∓\mp ×\times ÷\div ·\cdot ⋅\cdot ∗\ast ∘\circ •\bullet ∞\infty √\surd ∑\sum ∏\prod ∫\int ∂\partial ∇\nabla
    ≤\le ≥\ge ≠\ne ≈\approx ≃\simeq ≅\cong ∼\sim ≡\equiv ∝\propto ≪\ll ≫\gg ≺\prec ≻\succ ⊥\perp ∥\parallel ∣\mid
    →\to ←\gets ↔\leftrightarrow ⇒\Rightarrow ⇐\Leftarrow ⇔\Leftrightarrow ↑\uparrow ↓\downarrow ↦\mapsto
    ∈\in ∉\notin ⊂\subset ⊃\supset ⊆\subseteq ⊇\supseteq ∪\cup ∩\cap ∅\emptyset ∀\forall ∃\exists ∧\wedge ∨\vee
    ⌊\lfloor ⌋\rfloor ⌈\lceil ⌉\rceil ⟨\langle ⟩\rangle ⊕\oplus ⊗\otimes ⋆\star ℓ\ell ′{}' ″{}'' −- ∆\Delta µ\mu
    ε\varepsilon ϵ\epsilon φ\varphi ϕ\phi ϑ\vartheta ϱ\varrho ϖ\varpi ς\varsigma ϰ\kappa οo << >> ||
"""
_MATHEMATICS = {letter: _greek_command(letter) for letter in "αβγδζηθικλμνξπρστυχψωΓΔΘΛΞΠΣΥΦΨΩ"}
_MATHEMATICS |= {entry[0]: entry[1:] for entry in _SYMBOLS.split()}
_TEXT = (
    {sign: f"\\{sign}" for sign in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "`": r"\textasciigrave{}"}
    | {"–": "--", "…": r"\dots{}", "-": "{-}", '"': r"\texttt{\char34}"}
    | dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True))
    | {sign: f"${command}$" for sign, command in _MATHEMATICS.items()}
)
_MINUS = re.compile(r"(?<![\w)\]-])-(?=[\d.∞])|(?<=\de)-(?=\d)")
_LATIN = re.compile("[\0-ž‘’“”—€†‡‰™]")
_SCRIPTS = {"<sub>": r"\textsubscript", "<super>": r"\textsuperscript"}


def latex(header: Sequence[str], rows: Sequence[Sequence[str]], left: int = 1, chosen: Sequence[str] = ()) -> str:
    """The first `left` columns name the rows. Of the others only the `chosen` are shown, if any are."""
    for heading in chosen:
        if heading not in header:
            raise unknown("column", heading, filter(None, header))
    if chosen:
        kept = list(dict.fromkeys([*range(left), *map(list(header).index, chosen)]))
        header, *rows = ([row[column] for column in kept] for row in (header, *rows))
    columns = "l" * left + "r" * (len(header) - left)
    lines = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", _line(header), r"\midrule", *map(_line, rows)]
    table = "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])
    if strange := _LATIN.sub("", table):
        warnings.warn(f"pdflatex has no character {strange[0]!r}; compile this table with XeLaTeX", stacklevel=3)
    return table


def _line(cells: Sequence[str]) -> str:
    """Braces keep a `[` or `*` from being read as an option."""
    return " & ".join(f"{{{text}}}" if text[:1] in "[*(" else text for text in map(_text, cells)) + r" \\"


def _text(cell: str) -> str:
    cell = unicodedata.normalize("NFC", printable(cell).replace("\n", " "))
    return "".join(map(_character, _MINUS.sub("−", cell)))


def _character(character: str) -> str:
    form = unicodedata.decomposition(character).partition(" ")[0]
    if character in _TEXT or not form.startswith("<") or form == "<fraction>":
        return _TEXT.get(character, character)
    base = "".join(_TEXT.get(one, one) for one in unicodedata.normalize("NFKC", character))
    return f"{_SCRIPTS[form]}{{{base}}}" if form in _SCRIPTS else base
