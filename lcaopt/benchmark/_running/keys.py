"""A digest of everything that decides a run, so that a stored one is reused only when nothing has changed."""

import hashlib
import json
from typing import Any

from lcaopt._hashing.fingerprint import fingerprints
from lcaopt.benchmark._running.plan import Entry


def keys_of(entries: list[Entry]) -> dict[Entry, str]:
    items = {id(item): item for entry in entries for item in (entry.problem, entry.optimizer)}
    prints = dict(zip(items, fingerprints(list(items.values())), strict=True))
    keys = {}
    for entry in entries:
        cell = entry.cell
        facts: list[Any] = [cell.problem, cell.budget, cell.study_seed]
        facts += [prints[id(entry.problem)], prints[id(entry.optimizer)]]
        if cell.indicators:
            facts += [cell.indicators.senses, cell.indicators.reference]
        keys[entry] = hashlib.sha256(json.dumps(facts).encode()).hexdigest()[:32]
    return keys
