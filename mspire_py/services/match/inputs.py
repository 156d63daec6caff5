"""The features of runs as columns, with their confident identities from tables and from searches."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import orjson

from mspire_py.match.feature_names import drop_unsupported_names, labels_of, name_by_hits
from mspire_py.match.identities import Labels
from mspire_py.model.arrays import Floats
from mspire_py.model.features import Features, Fragments
from mspire_py.model.runs import RunFacts
from mspire_py.store import features
from mspire_py.store.engine import Connection
from mspire_py.store.features import FeatureSet
from mspire_py.store.identifications import identifications_of

_NUMBERS = ("mz", "rt_s", "intensity", "charge", "mobility", "width_s", "score", "is_decoy")
_TEXTS = ("peptide", "proforma", "proteins")


@dataclass
class Member:
    """A run that takes part."""

    experiment: str
    run: RunFacts
    features: FeatureSet
    q_analysis: int | None


@dataclass
class Loaded:
    """A row for each feature of each member in turn."""

    features: Features
    numbers: dict[str, Floats]
    """Mobility, logged intensity, and the columns that were asked for."""
    fragments: Fragments | None
    labels: Labels
    names: dict[str, Any]
    """The peptide, peptidoform, proteins and charge of each confident identity."""
    unchecked: list[str] = field(default_factory=list)
    """The runs whose tables give identities with no decoys."""


def load(
    connection: Connection, members: Sequence[Member], attributes: Sequence[str], donor_q: float, *, fragments: bool
) -> Loaded:
    parts, products, unchecked = [], [], []
    wanted = [*_NUMBERS, *_TEXTS, *(["attributes"] if attributes else []), *(["fragments"] if fragments else [])]
    for number, member in enumerate(members):
        stored = features.feature_columns(connection, member.features.id, wanted)
        own: dict[str, Any] = {name: np.array(stored[name], float) for name in _NUMBERS} | {
            name: np.array(stored[name], object) for name in _TEXTS
        }
        own |= {
            "run": np.full(len(own["mz"]), number),
            "charge": np.nan_to_num(own["charge"]).astype(int),
            "is_decoy": own["is_decoy"] > 0,
        }
        own["ion_charge"] = own["charge"].copy()
        if attributes:
            rows = [orjson.loads(text or "{}") for text in stored["attributes"]]
            own |= {
                f"own {name}": np.array(
                    [row.get(name) if isinstance(row.get(name), float) else None for row in rows], float
                )
                for name in attributes
            }
        if drop_unsupported_names(own, donor_q):
            unchecked.append(member.run.name)
        if member.q_analysis:
            hits = identifications_of(connection, member.run.id, member.q_analysis)
            name_by_hits(own, hits.take(hits.q_value <= donor_q))
        products += [Fragments.parse(stored["fragments"])] if fragments else []
        parts.append(own)
    every = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    found = Features(*(every[name] for name in Features._fields))
    numbers = {
        "mobility": every["mobility"],
        "intensity": np.log(np.where(found.intensity > 0, found.intensity, np.nan)),
    }
    numbers |= {"width_s": every["width_s"], **{name: every[f"own {name}"] for name in attributes}}
    labels = labels_of(every)
    names = {name: every[name] for name in _TEXTS} | {"charge": every["ion_charge"]}
    return Loaded(found, numbers, Fragments.joined(products) if fragments else None, labels, names, unchecked)
