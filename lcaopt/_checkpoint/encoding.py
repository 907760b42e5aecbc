"""The fields of a State as JSON and plain arrays, and back. Decoding makes objects of a few known classes only."""

import sys
from types import FunctionType, MethodType
from typing import Any

import numpy as np

from lcaopt._jit.rng import Rng
from lcaopt._jit.state import State, fields_of
from lcaopt._support.checks import InputError

_BIT_GENERATORS = ("SFC64", "PCG64", "PCG64DXSM", "Philox", "MT19937")
_QMC_ENGINES = ("Sobol", "Halton", "LatinHypercube")
_QMC_OPTIMIZATIONS = ("_random_cd", "_lloyd_centroidal_voronoi_tessellation")


class UnsavableError(InputError):
    """A State holds something that only pickle could store."""


class Encoder:
    """A value that is not plain becomes `{kind: content}`. Arrays go into `arrays`, under the path that leads there."""

    def __init__(self, rng: Rng, owner: str) -> None:
        self.arrays: dict[str, Any] = {}
        self.owner = owner
        self._paths = {id(rng): "rng"}  # of generators and engines, which must stay one object if they are shared

    def fields(self, state: State, path: str) -> dict[str, Any]:
        return self._each(fields_of(state), path)

    def _each(self, values: dict[str, Any], path: str) -> dict[str, Any]:
        return {name: self.encode(value, f"{path}.{name}") for name, value in values.items()}

    def encode(self, value: Any, path: str) -> Any:
        if isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
            self.arrays[path] = value
            return {"array" if isinstance(value, np.ndarray) else "scalar": path}
        if value is None or isinstance(value, str | int | float):
            return value
        if isinstance(value, State):
            return {"state": self.fields(value, path)}
        if type(value) in (list, tuple):
            return {type(value).__name__: [self.encode(item, f"{path}.{i}") for i, item in enumerate(value)]}
        if type(value) is dict and all(isinstance(key, str) and key.isidentifier() for key in value):
            return {"dict": self._each(value, path)}
        if id(value) in self._paths:
            return {"same": self._paths[id(value)]}
        if isinstance(value, np.random.Generator) and type(value.bit_generator).__name__ in _BIT_GENERATORS:
            self._paths[id(value)] = path
            bits: Any = value.bit_generator
            parts = {"bits": bits.state, "seeds": getattr(bits.seed_seq, "state", None)}
            return {"generator": self._each(parts, path)}
        return self._encode_qmc(value, path)

    def _encode_qmc(self, value: Any, path: str) -> Any:
        """One of SciPy's quasi-random engines, or a thing that those hold."""
        qmc = sys.modules.get("scipy.stats._qmc")
        if any(type(value) is getattr(qmc, name, None) for name in _QMC_ENGINES):
            self._paths[id(value)] = path
            return {"qmc": [type(value).__name__, self._each(vars(value), path)]}
        if isinstance(value, MethodType) and id(value.__self__) in self._paths:
            return {"method": [self._paths[id(value.__self__)], value.__name__]}
        if isinstance(value, FunctionType) and any(value is getattr(qmc, name, None) for name in _QMC_OPTIMIZATIONS):
            return {"optimization": value.__name__}
        if isinstance(value, type) and issubclass(value, np.number):
            return {"type": np.dtype(value).str}
        raise UnsavableError(
            f"a run of {self.owner} cannot be saved: {path} is a {type(value).__name__}, which would take pickle; "
            "use an optimizer whose state is numbers and arrays, such as the default"
        )


class Decoder:
    def __init__(self, rng: Rng, arrays: dict[str, Any]) -> None:
        self.arrays = arrays
        self._objects: dict[str, Any] = {"rng": rng}

    def state(self, fields: dict[str, Any], path: str) -> State:
        return State(**self._each(fields, path))

    def _each(self, values: dict[str, Any], path: str) -> dict[str, Any]:
        return {name: self.decode(value, f"{path}.{name}") for name, value in values.items()}

    def decode(self, value: Any, path: str) -> Any:
        if not isinstance(value, dict):
            return value
        ((kind, content),) = value.items()
        match kind:
            case "array":
                return self.arrays[content]
            case "scalar":
                return self.arrays[content][()]
            case "state":
                return self.state(content, path)
            case "list" | "tuple":
                items = [self.decode(item, f"{path}.{i}") for i, item in enumerate(content)]
                return items if kind == "list" else tuple(items)
            case "dict":
                return self._each(content, path)
            case "same":
                return self._objects[content]
            case "generator":
                self._objects[path] = _generator(**self._each(content, path))
                return self._objects[path]
            case "type":
                return np.dtype(content).type
        return self._decode_qmc(kind, content, path)

    def _decode_qmc(self, kind: str, content: Any, path: str) -> Any:
        from scipy.stats import _qmc

        if kind == "qmc" and content[0] in _QMC_ENGINES:
            engine = self._objects[path] = object.__new__(getattr(_qmc, content[0]))
            vars(engine).update(self._each(content[1], path))
            return engine
        if kind == "method" and content[1].startswith("_random"):
            return getattr(self._objects[content[0]], content[1])
        if kind == "optimization" and content in _QMC_OPTIMIZATIONS:
            return getattr(_qmc, content)
        raise ValueError(path)


def _generator(bits: dict[str, Any], seeds: dict[str, Any] | None) -> np.random.Generator:
    name = bits["bit_generator"]
    if name not in _BIT_GENERATORS:
        raise ValueError("generator")
    bit_generator = getattr(np.random, name)(np.random.SeedSequence(**seeds or {}))
    bit_generator.state = bits
    return Rng(bit_generator) if name == "SFC64" else np.random.Generator(bit_generator)
