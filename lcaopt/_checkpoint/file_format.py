"""The checkpoint format: an .npz archive of plain arrays and one JSON header. It holds no pickle and no code.

A journal may follow the archive in the same file; see `journal.py`.
"""

import io
import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lcaopt._checkpoint.encoding import Decoder, Encoder, UnsavableError
from lcaopt._checkpoint.journal import Journal, split
from lcaopt._checkpoint.origin import ConstraintOrigin
from lcaopt._checkpoint.stored_classes import restore_optimizer
from lcaopt._checkpoint.stored_space import describe_space, restore_space, space_of_version_1
from lcaopt._engine.ledger import decoded
from lcaopt._engine.options import Options
from lcaopt._engine.search import Search, Structure
from lcaopt._jit.compile import is_compiled
from lcaopt._jit.rng import Rng
from lcaopt._jit.state import State, fields_of, kind_of
from lcaopt._loading.registry import describe
from lcaopt._model.capabilities import capabilities_of
from lcaopt._model.linear import LinearConstraints
from lcaopt._model.operators import Operators
from lcaopt._model.portfolio import Portfolio
from lcaopt._model.senses import are_several
from lcaopt._support.checks import InputError, warn, whole
from lcaopt._support.files import StrPath, retry_if_in_use, write_atomically
from lcaopt._support.wording import counted

FORMAT = "lcaopt-checkpoint"
VERSION = 3

_LARGE = 2**19  # bytes


class Stored(NamedTuple):
    search: Search
    origin: ConstraintOrigin
    journal: Journal
    has_snapshot: bool
    sound_bytes: int
    """How much of the file could be read."""


def save(search: Search, origin: ConstraintOrigin, path: StrPath) -> None:
    write_atomically(path, snapshot(search, origin))


def snapshot(search: Search, origin: ConstraintOrigin) -> bytes:
    proposer = search.proposer
    if not capabilities_of(proposer.optimizer).checkpoints:
        raise UnsavableError(
            f"a run of {proposer.name} cannot be saved; use an optimizer whose state is numbers and arrays, such as "
            "the default"
        )
    encoder = Encoder(proposer.rng, proposer.name)
    generator = proposer.rng.bit_generator.state
    parts = State(**{name: value for part in search.parts for name, value in part.saved().items()})
    header = _header(search, origin, encoder) | {
        "rng": {**generator, "state": generator["state"]["state"].tolist()},
        "state": encoder.fields(proposer.state, "state"),
        "spawned": proposer.rng.bit_generator.seed_seq.n_children_spawned,  # type: ignore[attr-defined]
        "search": encoder.fields(parts, "search"),
    }
    return _archive(header, {"proposals": search.batch.proposals, **encoder.arrays})


def header_only(search: Search, origin: ConstraintOrigin) -> bytes:
    """What it takes to start a search again. It serves for an optimizer that has no snapshots."""
    encoder = Encoder(search.proposer.rng, search.proposer.name)
    return _archive(_header(search, origin, encoder), encoder.arrays)


def _header(search: Search, origin: ConstraintOrigin, encoder: Encoder) -> dict[str, Any]:
    linear = search.proposer.task.linear
    return {
        "format": FORMAT,
        "version": VERSION,
        "optimizer": describe(search.proposer.optimizer),
        "state_version": _state_version(search.proposer.optimizer),
        "variables": describe_space(search.space, encoder),
        "seed": search.proposer.seed,
        "constrained": search.proposer.constrained,
        "sources": origin._asdict(),
        "ledger": encoder.fields(_without(search.ledger, "decoder"), "ledger"),
        "sense": search.sense,
        "budgets": search.stages.budgets,
        "patience": search.stopping.patience,
        "extras": search.options.lasting,
        "linear": None if linear is None else encoder.fields(linear.as_state(), "linear"),
        "operators": search.structure.operators.counts,
    }


def _archive(header: dict[str, Any], arrays: dict[str, Any]) -> bytes:
    """Long arrays are mostly random digits, which take time to compress and do not shrink."""
    content = io.BytesIO()
    write = np.savez_compressed if sum(array.nbytes for array in arrays.values()) < _LARGE else np.savez
    write(content, header=np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays)
    return content.getvalue()


def _without(state: State, *names: str) -> State:
    return State(**{name: value for name, value in fields_of(state).items() if name not in names})


def _split_file(path: StrPath) -> tuple[bytes, bytes]:
    try:
        return split(retry_if_in_use(Path(path).read_bytes) if Path(path).is_file() else Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error


def load(
    path: StrPath, optimizer: Any, bounds: Any, operators: Operators, advice: str = "", force: bool = False
) -> Stored:
    """The search comes back as it was at the last line of the journal, or with `force` as far as that leads it."""
    archive, lines = _split_file(path)
    header, arrays = _read(path, archive)
    journal = Journal.read(lines)
    has_snapshot = "rng" in header
    try:
        search = _restore(header, arrays, restore_optimizer(header["optimizer"], optimizer), bounds, operators)
        origin = ConstraintOrigin(**header["sources"])
        if origin.added < 0 or not (origin.problem is None or {"class", "parameters"} <= set(origin.problem)):
            raise ValueError("constraints")
        if not journal.replay(search):
            change = (
                f"its optimizer asks for other points than it did, from evaluation {search.ledger.nfev + 1:,} on, as "
                "it may after an upgrade or on another processor"
            )
            if not (has_snapshot or force):
                raise InputError(f"{change}; force_resume=True goes on from there")
            warn(f"{path}: {change}; it goes on from there")
        return Stored(search, origin, journal, has_snapshot, len(archive) + journal.length)
    except InputError as error:
        raise InputError(f"{path}: {error}{advice and f'; {advice}'}") from error
    except (KeyError, AttributeError, TypeError, ValueError, IndexError, OverflowError) as error:
        raise InputError(f"{path} is a damaged checkpoint: it has no sound {error}") from error


def _read(path: StrPath, content: bytes) -> tuple[dict[str, Any], dict[str, Any]]:
    foreign = InputError(f"{path} is not an lcaopt checkpoint; give a file that Run.save or checkpoint= wrote")
    if not b"PK".startswith(content[:2]):
        raise foreign
    try:
        with np.load(io.BytesIO(content), allow_pickle=False) as archive:
            arrays = {name: archive[name] for name in archive.files} if "header" in archive.files else {}
    except Exception as error:  # zipfile, zlib and NumPy each have several ways to say so
        raise InputError(
            f"{path} is cut short or damaged, so it is no usable checkpoint; use an earlier one"
        ) from error
    try:
        header = json.loads(arrays.pop("header").tobytes())
        ours = header["format"] == FORMAT
        newer = header["version"] > VERSION
    except (KeyError, TypeError, ValueError):
        ours = newer = False
    if not ours:
        raise foreign
    if newer:
        raise InputError(
            f"{path} has format version {header['version']}; this lcaopt reads up to {VERSION}, so upgrade"
        )
    return header, arrays


def _restore(
    header: dict[str, Any], arrays: dict[str, Any], optimizer: Any, bounds: Any, operators: Operators
) -> Search:
    rng = Rng(np.random.SeedSequence(header["seed"], n_children_spawned=header.get("spawned", 0)))
    decoder = Decoder(rng, arrays)
    ledger = decoder.state(header["ledger"], "ledger")
    if header["version"] == 1:
        space = space_of_version_1(header["names"], ledger)
        ledger = _without(ledger, "lower", "upper", "integers")
    else:
        space = restore_space(header["variables"], decoder, bounds)
    budgets = [whole("its budget", budget, at_least=1) for budget in header.get("budgets", [ledger.max_evals])]
    sense = header.get("sense", "min" if ledger.sign > 0 else "max")
    lasting = header.get("extras", {}) | ({} if are_several(sense) else {"front_size": None})
    options = Options(budgets[0], header["seed"], ledger.starts, patience=header.get("patience"), **lasting)
    linear = LinearConstraints.from_state(decoder.state(header["linear"], "linear")) if header.get("linear") else None
    structure = Structure(header["constrained"], linear, _matching(operators, header.get("operators", [0, 0])))
    search = Search(space, optimizer, sense, options, structure)
    search.stages.budgets = budgets
    search.ledger.target = float(ledger.target)
    if "rng" in header or "state" in header or ledger.nfev:
        _restore_snapshot(search, header, decoder, ledger, rng)
    return search


def _matching(given: Operators, counts: list[int]) -> Operators:
    """A run that began without a problem's moves goes on without them."""
    if not counts[0] and given.source != "call":
        given = given._replace(moves=())
    if given.counts == counts:
        return given
    if any(given.counts):
        raise InputError(f"it was saved with {counted(counts[0], 'move')} and {'a' if counts[1] else 'no'} repair")
    return Operators.missing(counts)


def _restore_snapshot(search: Search, header: dict[str, Any], decoder: Decoder, ledger: State, rng: Rng) -> None:
    proposer = search.proposer
    batch = search.batch
    words = np.array(header["rng"]["state"], np.uint64).reshape(4)
    rng.bit_generator.state = {**header["rng"], "state": {"state": words}}
    state = _migrated(decoder.state(header["state"], "state"), header.get("state_version", 1), proposer.optimizer)
    batch.hold(decoder.arrays["proposals"], decoder.arrays["proposals"], None)
    if "search" in header:
        saved = decoder.state(header["search"], "search")
        new_in_version_3 = {"points": batch.proposals, "rows": None, "pending": None}
        for part in search.parts:
            part.restore(State(**new_in_version_3 | fields_of(saved)))
    # Compiled code trusts shapes, so it gets only those that it would have made itself.
    _compare(_without(search.ledger, "decoder"), ledger, "ledger")
    may_lack_fields = header["version"] < 3 and proposer.optimizer.init.__module__.startswith("lcaopt.")
    if is_compiled(proposer.optimizer.ask) and is_compiled(proposer.optimizer.tell):
        state = _fitted(proposer.state, state, may_lack_fields)
    if isinstance(proposer.optimizer, Portfolio):
        _compare(proposer.state.phase, state.phase, "state")
        _compare(State(lower=proposer.task.lower), State(lower=state.lower), "state")
        if is_compiled(proposer.optimizer._current_component(state).ask):
            state.component = _fitted(
                proposer.optimizer._new_component(state, proposer.rng), state.component, may_lack_fields
            )
    widths = {points.shape[1:] for points in (batch.proposals, batch.points, batch.new, batch.restarts)}
    if widths != {(search.space.dimension,)} or not 0 <= ledger.settled <= ledger.due <= len(batch.new):
        raise ValueError("batch")
    if not _counts_are_sound(ledger) or (batch.told is not None and len(batch.told.values) != ledger.settled):
        raise ValueError("ledger")
    for name, value in fields_of(ledger).items():
        setattr(search.ledger, name, value)
    if header["version"] < 3:  # which had the points of its batch only in the search box
        starts = max(0, min(len(batch.new), ledger.started - ledger.nfev + ledger.settled))
        batch.points = decoded(search.ledger, batch.points, min(starts, len(batch.points)))
        batch.new = decoded(search.ledger, batch.new, starts)
    proposer.take_over(state, rng)


def _counts_are_sound(ledger: State) -> bool:
    """Compiled code uses these as indices."""
    return (
        0 <= ledger.started <= len(ledger.starts)
        and 0 <= ledger.improvements <= min(ledger.nfev, len(ledger.history))
        and ledger.nfev + ledger.due - ledger.settled <= ledger.max_evals
        and (ledger.done or ledger.nfev < ledger.max_evals)
    )


def _state_version(optimizer: Any) -> int:
    return whole(f"{type(optimizer).__name__}.state_version", getattr(optimizer, "state_version", 1), at_least=1)


def _migrated(state: State, version: int, optimizer: Any) -> State:
    name = type(optimizer).__name__
    current = _state_version(optimizer)
    if version == current:
        return state
    if version > current:
        raise InputError(f"it has version {version} of the State of {name}, which here is at {current}; upgrade it")
    if not hasattr(optimizer, "migrate"):
        raise InputError(f"it has version {version} of the State of {name}, which needs a migrate(state, version)")
    migrated = optimizer.migrate(state, version)
    if not isinstance(migrated, State):
        raise InputError(f"{name}.migrate must return a State, got {migrated!r:.80}")
    return migrated


def _fitted(fresh: State, stored: State, may_lack_fields: bool) -> State:
    state = _completed(fresh, stored) if may_lack_fields else stored
    _compare(fresh, state, "state")
    return state


def _completed(fresh: State, stored: State) -> State:
    """Our optimizers have gained fields since version 2. The first value of each suits a run that is under way."""
    fields = fields_of(fresh) | fields_of(stored)
    for name, part in fields_of(fresh).items():
        if isinstance(part, State) and isinstance(fields[name], State):
            fields[name] = _completed(part, fields[name])
    return State(**fields)


def _compare(expected: State, found: State, what: str) -> None:
    if _shapes(expected) != _shapes(found):
        raise InputError(
            f"its {what} does not fit this optimizer; if its init has changed, give it a state_version and a migrate"
        )


def _shapes(value: Any) -> Any:
    if isinstance(value, State):
        return {name: _shapes(field) for name, field in fields_of(value).items()}
    if type(value) is tuple:
        return tuple(map(_shapes, value))
    return (value.dtype, value.shape) if isinstance(value, np.ndarray) else kind_of(value, [])
