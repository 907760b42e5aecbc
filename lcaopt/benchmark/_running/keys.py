"""A digest of everything that decides a run, so that a stored one is reused only when nothing has changed."""

import hashlib
import json

from lcaopt._support.fingerprint import fingerprints
from lcaopt.benchmark._running.plan import Entry


def keys_of(entries: list[Entry]) -> dict[Entry, str]:
    items = {id(item): item for entry in entries for item in (entry.problem, entry.optimizer)}
    prints = dict(zip(items, fingerprints(list(items.values())), strict=True))
    keys = {}
    for entry in entries:
        cell = entry.cell
        facts = [cell.problem, cell.budget, cell.study_seed, prints[id(entry.problem)], prints[id(entry.optimizer)]]
        keys[entry] = hashlib.sha256(json.dumps(facts).encode()).hexdigest()[:32]
    return keys
