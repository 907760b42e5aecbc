"""Keeping passwords and tokens out of all that is printed, raised or written.

A mistyped address cannot be parsed, so these rules go by its look. In doubt they hide too much.
"""

import re
from collections.abc import Iterator, Sequence
from urllib.parse import unquote

MASK = "***"
SHORTEST_PIECE = 3  # characters; hiding shorter pieces of a secret would make any message unreadable

_OPTION = re.compile(r"--[\w-]+[= ]")
_FILE = re.compile(r"sqlite:///|(?![^:]*://)(?:[.~]*[/\\](?!/)|[A-Za-z]:[/\\])")
_SCHEME = re.compile(r"[^:]*://+|[^:/]*//+|[\w+.-]{2,}:[/\\]+")
_BAD_PORT = re.compile(r"(?:\[[^]]*]|[^:/?[]*):(?!\d*(?:$|[/?]))(.+)", re.DOTALL)
_HARMLESS_KEYS = "host|port|user|dbname|sslmode|charset|driver|timeout|connect_timeout|application_name"
_QUERY_VALUE = re.compile(rf"[?&](?!(?:{_HARMLESS_KEYS})=)[^=&?]*=(.+)", re.DOTALL)
_SECRET_KEYS = "password|passwd|pwd|token|secret|odbc_connect"
_NAMED_VALUE = re.compile(rf"(?:(?:{_SECRET_KEYS})\s*=|^--[\w-]*(?:{_SECRET_KEYS}) )(.+)", re.DOTALL | re.IGNORECASE)


def hide_secrets(text: str, given: Sequence[str] | None = None) -> str:
    """`text` with *** in place of each secret.

    Without `given`, the text is one address or one word of a command line. With it, the text is a message, and `given`
    has the addresses or the words that the message may quote, whole or in pieces.
    """
    if given is None:
        return _masked(text)
    sources = [*given, *re.split(r" (?=--)", " ".join(given))]  # a shell splits a password at its spaces
    masked = {source: _masked(source) for source in sources if _secret_spans(source)}
    if not masked:
        return text
    secrets = [source[start:end] for source in masked for start, end in _secret_spans(source)]
    pieces = {piece for secret in secrets for piece in _pieces(secret)}
    pattern = rf"{_any_of([*masked])}|(?<![^\W_])(?i:{_any_of([*pieces])})(?![^\W_])"
    return re.sub(pattern, lambda match: masked.get(match[0], MASK), text)


def looks_like_address(text: str) -> bool:
    """Whether this was meant as a URL or a connection string, however badly it was typed."""
    return not _FILE.match(text) and bool(re.match(r"[\w+.-]{2,}:[/\\]", text) or _secret_spans(text))


def _masked(word: str) -> str:
    for start, end in reversed(_secret_spans(word)):
        word = word[:start] + MASK + word[end:]
    return word


def _secret_spans(word: str) -> list[tuple[int, int]]:
    """Where the secrets are, in order and without overlaps."""
    spans: list[tuple[int, int]] = []
    for start, end in sorted(_candidates(word)):
        if spans and start <= spans[-1][1]:
            spans[-1] = (spans[-1][0], max(end, spans[-1][1]))
        elif start < end:
            spans.append((start, end))
    return spans


def _candidates(word: str) -> Iterator[tuple[int, int]]:
    """A password may hold any character, so it runs to the last @, and a secret value to the end of the word."""
    if named := _NAMED_VALUE.search(word):
        yield named.span(1)
    option = _OPTION.match(word)
    start = option.end() if option else 0
    if _FILE.match(word, start):
        return
    scheme = _SCHEME.match(word, start)
    user = scheme.end() if scheme else start
    at = word.rfind("@", user, named.start() if named else len(word))
    query = _QUERY_VALUE.search(word, start) if scheme or at >= 0 else None
    if query:
        yield query.span(1)
    if at >= 0:
        colon = word.find(":", user, at)
        if colon < 0 and scheme and "//" not in scheme[0]:  # in me:/abc@host, the password may be /abc
            colon = word.find(":", start, at)
        if colon >= 0:
            yield colon + 1, at
    port = _BAD_PORT.match(word, max(user, at + 1)) if scheme else None
    if port:  # without its @, a password stands as the port
        yield port.span(1)


def _pieces(secret: str) -> Iterator[str]:
    """The forms in which a library may quote a secret: decoded, escaped, or cut at any punctuation."""
    for form in (secret, unquote(secret), repr(secret)[1:-1]):
        yield form
        yield from form.split()
        yield from re.findall(rf"[^\W_]{{{SHORTEST_PIECE},}}", form)


def _any_of(texts: list[str]) -> str:
    return "|".join(map(re.escape, sorted(texts, key=len, reverse=True)))
