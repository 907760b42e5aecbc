"""LaTeX that compiles as it is, alone or through \\input, whatever the names in it."""

import re
import textwrap
import unicodedata

from lcaopt._support.formatting import Grid

LINES_PER_PAGE = 42
CELL_WIDTH = 36  # characters; a longer text is wrapped, or the whole table would have to shrink for it
SPECIAL = {character: "\\" + character for character in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': "''",
    "`": r"\textasciigrave{}",
    "[": "{[}",  # after the \\ that ends a row, these two would be read as its options
    "*": "{*}",
}
SYMBOLS = {
    "\N{EN DASH}": "--",
    "\N{EM DASH}": "---",
    "\N{MINUS SIGN}": "$-$",
    "\N{MULTIPLICATION SIGN}": r"$\times$",
    "\N{PLUS-MINUS SIGN}": r"$\pm$",
    "\N{LESS-THAN OR EQUAL TO}": r"$\leq$",
    "\N{GREATER-THAN OR EQUAL TO}": r"$\geq$",
    "\N{RIGHT SINGLE QUOTATION MARK}": "'",
    "\N{EURO SIGN}": r"\texteuro{}",
    "\N{POUND SIGN}": r"\pounds{}",
    "ß": r"\ss{}",
    "æ": r"\ae{}",
    "Æ": r"\AE{}",
    "ø": r"\o{}",
    "Ø": r"\O{}",
    "ł": r"\l{}",
    "Ł": r"\L{}",
    "œ": r"\oe{}",
    "Œ": r"\OE{}",
}
ACCENTS = {
    "\N{COMBINING GRAVE ACCENT}": "`",
    "\N{COMBINING ACUTE ACCENT}": "'",
    "\N{COMBINING CIRCUMFLEX ACCENT}": "^",
    "\N{COMBINING TILDE}": "~",
    "\N{COMBINING MACRON}": "=",
    "\N{COMBINING BREVE}": "u",
    "\N{COMBINING DOT ABOVE}": ".",
    "\N{COMBINING DIAERESIS}": '"',
    "\N{COMBINING RING ABOVE}": "r",
    "\N{COMBINING DOUBLE ACUTE ACCENT}": "H",
    "\N{COMBINING CARON}": "v",
    "\N{COMBINING CEDILLA}": "c",
}
GREEK = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (?!OMICRON)([A-Z]+)")
GREEK_CAPITALS = {"gamma", "delta", "theta", "lambda", "xi", "pi", "sigma", "upsilon", "phi", "psi", "omega"}

# Inside a document \@nodocument is \relax; anywhere else the file brings its own preamble.
OPENING = r"""% Compile this file, or \input it in a document that loads booktabs and graphicx.
\expandafter\ifx\csname @nodocument\endcsname\relax
  \def\lcaoptend{}
\else
  \documentclass{article}
  \usepackage[margin=2cm]{geometry}
  \usepackage{booktabs,graphicx}
  \def\lcaoptend{\end{document}}
  \begin{document}
\fi
"""


def document(body: str) -> str:
    return f"{OPENING}{body}\n\\lcaoptend\n"


def escape(text: str) -> str:
    """Any text as plain ASCII LaTeX. A character that pdfLaTeX has no glyph for is shown by its code point."""
    return "".join(map(_character, unicodedata.normalize("NFC", " ".join(text.split()))))


def _character(character: str) -> str:
    if character in SPECIAL:
        return SPECIAL[character]
    if character in SYMBOLS:
        return SYMBOLS[character]
    if " " <= character <= "~":
        return character
    base, *marks = list(unicodedata.normalize("NFKD", character))
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in ACCENTS:
        return f"\\{ACCENTS[marks[0]]}{{{base}}}"
    if greek := GREEK.fullmatch(unicodedata.name(base, "")):
        name = greek[2].lower().replace("lamda", "lambda")
        if greek[1] == "SMALL" and "\u03b1" <= base <= "\u03c9":
            return f"$\\{name}$"
        if greek[1] == "CAPITAL" and name in GREEK_CAPITALS:
            return f"$\\{name.capitalize()}$"
    return f"{{[}}U+{ord(character):04X}]"


def table(name: str, grid: Grid, caption: str) -> str:
    """A table in booktabs style, shrunk if it is wider than the text, and continued on new pages if it is long."""
    pages: list[list[str]] = [[]]
    used = 0
    for r, row in enumerate(grid.rows):
        height = max(len(_wrapped(text)) for text in row)
        if used + height > LINES_PER_PAGE:
            pages.append([])
            used = 0
        cells = [_cell(text, grid.numeric[c], (r, c) in grid.bold) for c, text in enumerate(row)]
        pages[-1].append(" & ".join(cells) + r" \\")
        used += height
    floats = []
    for page, rows in enumerate(pages):
        head = rf"\caption{{{escape(caption)}}}\label{{tab:{name}}}"
        lines = [
            r"\begin{table}[!htbp]",
            r"\centering\small",
            r"\addtocounter{table}{-1}\caption[]{Continued.}" if page else head,
            r"\smallskip\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            r"\begin{tabular}{" + "".join("r" if numeric else "l" for numeric in grid.numeric) + "}",
            r"\toprule",
            " & ".join(_cell(text, numeric=False, bold=False) for text in grid.header) + r" \\",
            r"\midrule",
            *rows,
            r"\bottomrule",
            r"\end{tabular}}",
            r"\end{table}",
        ]
        floats.append("\n".join(lines))
    return floats[0] if len(floats) == 1 else "".join(f"{part}\n\\clearpage\n" for part in floats)


def _wrapped(text: str) -> list[str]:
    return textwrap.wrap(text, CELL_WIDTH, max_lines=8, placeholder="...") if len(text) > CELL_WIDTH else [text]


def _cell(text: str, numeric: bool, bold: bool) -> str:
    lines = _wrapped(text)
    body = r"\\".join(map(escape, lines))
    if len(lines) > 1:
        body = rf"\begin{{tabular}}[t]{{@{{}}l@{{}}}}{body}\end{{tabular}}"
    if numeric:
        body = re.sub(r"e\+?(-?)0*(\d+)$", r"$\\times 10^{\1\2}$", body)
        body = "--" if body == "-" else re.sub("^-", "$-$", body)
    return rf"\textbf{{\boldmath {body}}}" if bold else body


def figure(name: str, caption: str) -> str:
    return "\n".join(
        [
            r"\begin{figure}[!htbp]",
            r"\centering",
            rf"\includegraphics[width=\linewidth,height=0.75\textheight,keepaspectratio]{{{name}.pdf}}",
            rf"\caption{{{escape(caption)}}}\label{{fig:{name}}}",
            r"\end{figure}",
        ]
    )
