"""The words with which people label the rows and columns of their tables. All readers share this vocabulary."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Literal

Statistic = Literal["mean", "std", "count", "other"]

_ID = r"(#|no|nr|n°|num|number|id|index|idx)"
_NAME = rf"( ?({_ID}|code|name|label))?"
_JOB = r"(job|order|task|part|product|item|sku|auftrag)s?"
_MACHINE = r"(machine|m c|stage|(work ?)?station|work ?cent(er|re)|operation|processor|resource|maschine)s?"
_CITY = r"(city|cities|(town|node|place|location|point|site|stop|customer|cust)s?|stadt|ort)"
_AXIS = r"((coord(inate)?|pos(ition)?|loc(ation)?) ?)?{}( ?(coord(inate)?|pos(ition)?|axis|k?m))?"
_RUN = r"(run|trial|rep|repeat|repetition|replicate|replication|lauf)"
_EXPERIMENT = r"(exp|expt|experiment|run|trial|test|row|sample|std|standard|s|sl|sr|serial|versuch|essai)"

# Each meaning has a pattern for the `heading_key` of its labels. A label may have several meanings.
_VOCABULARY = {
    # These may stand in any table.
    "row number": rf"((row|s|sl|sr|serial) )?{_ID}|row|unnamed( \d+)+|level 0",
    "name": rf"(.* )?({_ID}|names?|ids|numbers)|.+ code|description",
    "corner of a pivot table": r"row labels|zeilenbeschriftungen",
    "total": r"(grand |sub ?|row |column )?(totals?|sum)( .*)?|.+ (total|sum)|summe|gesamt(ergebnis|summe)?",
    "summary": r"(mean|average|avg|std|median|min|max|minimum|maximum)( time)?",
    "remark": r"(note|remark|comment)s?|date",
    # These stand in tables of results.
    "problem": r"(test |benchmark )?(problem|function|func|fun|fn|f|instance|benchmark|data ?set|case|funktion)s?"
    r"( ?(name|id|no|number|#))?",
    "algorithm": r"(algorithm|algo|alg|method|optimi[sz]er|solver|approach|technique|(meta)?heuristic|algorithmus)s?"
    r"( ?(name|id))?",
    "run": rf"{_RUN}( ?{_ID})?",
    "seed": r"seed",
    "best": r"((best|final) ?)?(fitness|fit|objective|obj|objective function|cost|value|result|score|makespan)"
    r"( ?(value|val))?|(final )?best( (f|found|so far|solution|error))?|final error|f ?(best|val|x)|error value",
    "dimension": r"dim|dims|dimensions?|d",
    "optimum": r"optimum|optimal( value)?|opt|(known|global) (optimum|minimum)|f ?(min|opt|\*)",
    "best_known": r"best known( value| solution)?|bks",
    "sense": r"sense",
    "detail of a run": r"n|m|size|jobs|machines|cities|nodes|items|lb|ub|bounds?|(lower|upper) bound|seconds|budget"
    r"|(max )?(evals|evaluations|iter|iterations|generations)|pop(ulation)?( size)?"
    r"|violation|status|gap|percent|scale|year|diff(erence)?|improvement|ratio",
    "order statistic": r"worst|median|min|max|minimum|maximum",
    "footer": r"arv|mae|best count|overall effectiveness|((final|overall|total) )?(scores?( ?\d)?|points)",
    "a run": r"((run|trial|rep|repeat|replicate|seed|r|#) ?)?#?\d+",
    "a problem": r"(f|fn|func|function|problem|p|cec ?\d+ ?f?) ?\d+"
    r"|(sphere|rastrigin|rosenbrock|ackley|griewank|schwefel|levy|zakharov)( ?\d.*)?|(ta|zdt|dtlz|bbob f)\d+.*",
    "an algorithm": r"ga|de|pso|gwo|woa|abc|aco|sa|lca|cma ?es|l? ?shade",
    # These stand in designs of experiments.
    "response": r"(y|response) ?\d*",
    "counter": r"#|no|id|run|trial|experiment",
    "experiment": rf"{_EXPERIMENT}? ?({_ID}|order)?",
    "repeat": rf"(?!run|lauf){_RUN}( ?{_ID})?",
    "by-product": r"p?(snra|mean|stde|lstd|cv|fits?|resi|sres|coef)(\d+| sn\d*| means?\d*)?"
    r"|s ?n ?r?( ratios?)?( ?\d+| db)?|signal to noise( ratio)?|pttype|centerpt"
    r"|median|min|max|range|variance|var|sum|total|rank",
    # These stand in the tables of flow shops, tours and knapsacks.
    "job": _JOB + _NAME,
    "machine": _MACHINE + _NAME,
    "a job": r"(j|job|order|product) ?\d+|(job|order|product) [a-z]",
    "a machine": rf"(m|mc|op|{_MACHINE}) ?\d+|{_MACHINE} [a-z]",
    "city": _CITY + _NAME,
    "origin": rf"(from|origin|source|von)( {_CITY})?{_NAME}",
    "destination": rf"(to|destination|dest|target|nach)( {_CITY})?{_NAME}",
    "x": _AXIS.format("(x|east|easting)"),
    "y": _AXIS.format("(y|north|northing)"),
    "z": _AXIS.format("z"),
    "latitude": r"(.* )?(lat|latitude|breite|breitengrad)( (deg(rees)?|dd|n))?",
    "longitude": r"(.* )?(lon|long|lng|longitude|länge|längengrad)( (deg(rees)?|dd|e))?",
    "profit": r"(profit|value|benefit|utility|revenue|return|gain|npv|nutzen|wert)s?|p|v",
    "weight": r"(weight|gewicht)s? ?\d*|w ?\d*",
    "limit": r"(limit|budget)s?|capacity|capacities|available|rhs|kapazität",
    "attribute": r"(.* )?(due|deadline|release|ready|arrival|weight|priority|demand|quantity|qty|cost|price|profit"
    r"|penalty|prize|value|tardiness|lateness|slack|population|capacity|earliest|latest|rank|sequence|size|type|date"
    r"|completion|makespan)s?( ?(date|time|day|at))?( .*)?|service( ?time)?|(time )?window.*|tw .*|[drw] ?j"
    r"|(start|end|finish) ?(time|date)|termin|liefertermin|bedarf|menge|gewicht|priorität",
}
_PATTERNS = {meaning: re.compile(pattern) for meaning, pattern in _VOCABULARY.items()}
_ROLES = ("problem", "algorithm", "run", "best", "dimension", "optimum", "best_known", "sense")


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_MEAN = _words("mean means average averages avg ave aver mittelwert mittel durchschnitt moyenne media média promedio")
_MEAN |= {"\N{GREEK SMALL LETTER MU}", "ø"}
_DEVIATION = _words("std sd stdev stddev stdv stdeva dev deviation deviations standardabweichung stabw écart")
_DEVIATION |= {"\N{GREEK SMALL LETTER SIGMA}"}
_OTHER = _words(
    "best worst min max minimum maximum median med var variance range iqr sum total totals rank ranks ranking ranked "
    "time runtime cpu se sem stderr err cv ci sr success p pvalue wilcoxon friedman sig sign significance win wins "
    "ties losses better worse similar equal optimum quartile percentile summe gesamt evaluations fes nfe iterations"
)
_FILLERS = _words(
    "of the over and all value values val fitness error errors result results objective cost solution f x s st "
    "standard type runs run trials overall final rate test sample score makespan function functions no number"
)
_PHRASES: dict[str, Statistic] = {
    "s d": "std",
    **dict.fromkeys(["count", "runs", "n", "n runs", "nruns", "no of runs", "number of runs", "trials"], "count"),
    **dict.fromkeys(["w t l", "w l t", "w d l", "b e w", "b w s", "overall", "standard error", "std error"], "other"),
    **dict.fromkeys(["grand total", "t test", "h", "q1", "q3", "r+", "r-"], "other"),
}
_TALLY = re.compile(r"[(]?[+\-\N{MINUS SIGN}\N{EN DASH}=≈~](\s*[/|,]\s*[+\-\N{MINUS SIGN}\N{EN DASH}=≈~]){0,2}[)]?")
_QUANTILE = re.compile(r"\d+ ?%( ci)?|ci ?\d\d ?%?", re.IGNORECASE)
_UNIT = re.compile(r"(?<=\S)\s*(\([^()]*\)|\[[^\[\]]*\])$")


def tidy(name: str) -> str:
    """A name with plain spaces, or a no-break space would make a second name of it."""
    return " ".join(name.split())


def name_key(name: str) -> str:
    """What two spellings of one name have in common."""
    return unicodedata.normalize("NFKC", tidy(name)).casefold().removesuffix(".")


def without_unit(heading: str) -> str:
    return _UNIT.sub("", heading)


def heading_key(heading: str) -> str:
    """A heading in small letters, without a unit and without marks between its words: "Run_No." gives "run no"."""
    return tidy(re.sub(r"[_.:/\\-]", " ", without_unit(name_key(heading))))


@lru_cache(maxsize=4096)
def means(label: str, *meanings: str) -> bool:
    """Whether a label has any of these meanings of the vocabulary."""
    key = heading_key(label)
    return any(_PATTERNS[meaning].fullmatch(key) for meaning in meanings)


def mostly_mean(labels: Iterable[str], *meanings: str) -> bool:
    """Whether more than half of the labels that are not empty have one of these meanings."""
    found = [means(label, *meanings) for label in labels if label]
    return 2 * sum(found) > len(found)


class Name(str):
    """A heading that stands above results, and so names an algorithm: RUN, for one, is the Runge Kutta optimizer."""


def role_of(heading: str) -> str | None:
    """The column of the results table that a heading stands for."""
    if isinstance(heading, Name):
        return None
    if heading.casefold() == "f(x)":
        return "best"
    return next((role for role in _ROLES if means(heading, role)), None)


def stands_above_names(heading: str) -> bool:
    """As "Jobs", "job_id", "No." and "from/to" do. "Job 1" and "Job A" are names themselves."""
    meanings = ("row number", "name", "corner of a pivot table", "job", "machine", "city", "origin", "destination")
    return means(heading, *meanings) or all(means(part, *meanings) for part in re.split(r"[/\\]", heading))


def first_part(corner: str) -> str:
    """Of a corner such as "job/machine", the word for the rows. "m/c" is one word."""
    return re.split(r"(?<=\w\w)\s*[/\\]", corner)[0]


def may_be_name(heading: str) -> bool:
    """Whether a heading could name an algorithm or a problem, since it has no other meaning in a table of results."""
    is_known = means(heading, "row number", "remark", "seed", "detail of a run", "a run")
    return bool(heading_key(heading)) and not (is_known or role_of(heading) or statistic(heading))


@lru_cache(maxsize=4096)
def statistic(label: str) -> Statistic | None:
    """What a label such as "Mean", "Std. dev." or "Worst" stands for. None if it names no statistic."""
    if phrase := _PHRASES.get(heading_key(label)):
        return phrase
    if _TALLY.fullmatch(label) or _QUANTILE.fullmatch(label):
        return "other"
    for text in (label, without_unit(label)):
        plain = re.sub(r"\d+ (?=runs|trials)", "", name_key(text))
        words = set(re.findall(r"[^\W_]+", plain)) - _FILLERS
        if words & (_MEAN | _DEVIATION) and re.fullmatch(r"[\w .]+", plain):
            words.discard("best")  # In "mean_best", it says of what the mean was taken.
        if words and words <= _MEAN | _DEVIATION | _OTHER:
            if words & _OTHER:
                return "other"
            return "mean" if words & _MEAN else "std"
    return None


def are_statistics(labels: Sequence[str]) -> bool:
    """Whether labels name statistics. One Mean among the names of algorithms or the numbers of runs is not enough."""
    has_summary = any(statistic(label) in ("mean", "std") or means(label, "order statistic") for label in labels)
    return has_summary and 2 * sum(bool(statistic(label)) for label in labels) >= len(labels)


@lru_cache(maxsize=4096)
def split_statistic(label: str) -> tuple[str, Statistic | None]:
    """A label such as "GWO mean" or "std_GWO" as a name and a statistic. Any other is all name."""
    for gap in re.finditer(r"[\s_.:,(\[-]+", label):
        before = label[: gap.start()]
        after = label[gap.end() :]
        starts_well = re.split(r"[\W_]+", name_key(after))[0] not in _FILLERS - {"standard", "st"}
        if before and starts_well and not statistic(before) and (kind := statistic(after.rstrip(")]"))):
            return before, kind
    if re.match(r"\w+-\w+ ", label):  # a name such as "Mean-shift PSO"
        return label, None
    if match := re.fullmatch(r"([^\W_]+)(?: of |[\s_.:-]+|(?=\())(.+)", label):
        kind = statistic(match[1])
        if kind in ("mean", "std"):
            return re.sub(r"^\((.*)\)$", r"\1", match[2]), kind
    return label, None
