"""Brings many runs onto one clock, given a way to align two."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol

import numpy as np

from mspire_py.model.arrays import Floats
from mspire_py.model.warp import Warp

Topology = Literal["reference", "tree", "progressive"]
_TREE_NEIGHBOURS, _RETRIES = 6, 3


class Link(NamedTuple):
    warp: Warp
    method: str
    similarity: float | None
    astray_s: float | None = None
    """How far a published method's warp lies from the landmarks, if that is too far."""


class Placement(NamedTuple):
    warp: Warp
    """Onto the reference's clock."""
    via: int | None = None
    """The run that it was aligned with."""
    link: Link | None = None


class Aligner(Protocol):
    def job(self, run: int, partner: int) -> Callable[[], Link | None]: ...

    def absorb(self, partner: int, run: int, warp: Warp) -> None:
        """From now on the partner stands for a consensus that includes the run."""


@dataclass
class Network:
    """Runs are known by their number."""

    aligner: Aligner
    similarity: Floats
    """A quick guess at how much each two runs share."""
    fractions: Sequence[int | None]
    anchors: Sequence[bool]
    """Whether others may be aligned with it; a blank is too poor."""
    results: Callable[[Iterable[Callable[[], Link | None]]], Iterator[Link | None]]
    """Runs jobs, perhaps at once."""

    def __post_init__(self) -> None:
        self._links: dict[tuple[int, int], Link | None] = {}

    def align(self, runs: Sequence[int], placed: Mapping[int, Placement], topology: Topology) -> dict[int, Placement]:
        """Those already `placed` stay as they are; the first is the reference. Runs that fit nowhere are left out."""
        placed = dict(placed)
        waiting = [run for run in runs if run not in placed]
        if topology == "tree":
            self._grow_tree(waiting, placed)
        else:
            self._through_hubs(waiting, placed, progressive=topology == "progressive")
        self._retry(waiting, placed)
        return placed

    def _try(self, pairs: Iterable[tuple[int, int]]) -> None:
        new = [pair for pair in dict.fromkeys(pairs) if pair not in self._links]
        self._links.update(zip(new, self.results(self.aligner.job(*pair) for pair in new), strict=True))

    def _place(self, run: int, partner: int, placed: dict[int, Placement]) -> Link | None:
        if link := self._links[run, partner]:
            placed[run] = Placement(link.warp.then(placed[partner].warp), partner, link)
        return link

    def _apart(self, run: int, other: int) -> int:
        first, second = self.fractions[run], self.fractions[other]
        return 0 if first is None or second is None else abs(first - second)

    def _nearest(self, run: int, among: Iterable[int]) -> list[int]:
        """Its like and its neighbours first."""
        others = (each for each in among if each != run and self.anchors[each])
        return sorted(others, key=lambda each: (max(self._apart(run, each), 1), -self.similarity[run, each]))

    def _through_hubs(self, waiting: list[int], placed: dict[int, Placement], *, progressive: bool) -> None:
        """Each fraction has a hub, which is aligned with the nearest hub. The reference is the first."""
        reference = next(iter(placed))
        hubs: dict[int | None, int] = {}
        for run in placed:
            if run == reference or self.anchors[run]:
                hubs.setdefault(self.fractions[run], run)
        if self.fractions[reference] is not None:
            hubs[None] = reference
        others = {self.fractions[run] for run in waiting} - set(hubs) - {None}
        for fraction in sorted(others, key=lambda each: (abs((each or 0) - (self.fractions[reference] or 0)), each)):
            members = [run for run in waiting if self.fractions[run] == fraction and self.anchors[run]]
            for run in sorted(members, key=lambda each: -self.similarity[each, members].sum())[:_RETRIES]:
                partner = min(hubs.values(), key=lambda hub: self._apart(run, hub))
                self._try([(run, partner)])
                if self._place(run, partner, placed):
                    hubs[fraction] = run
                    break
        pairs = [(run, hubs.get(self.fractions[run], reference)) for run in waiting if run not in placed]
        if not progressive:
            self._try(pairs)
        for run, hub in sorted(pairs, key=lambda pair: -self.similarity[pair]):
            self._try([(run, hub)])
            if (link := self._place(run, hub, placed)) and progressive and self.anchors[run]:
                self.aligner.absorb(hub, run, link.warp)

    def _grow_tree(self, waiting: list[int], placed: dict[int, Placement]) -> None:
        """Prim's spanning tree of greatest similarity, over the pairs that are likely to be in it."""
        edges = {
            (max(run, other), min(run, other))
            for run in waiting
            for other in self._nearest(run, [*placed, *waiting])[:_TREE_NEIGHBOURS]
        }
        self._try(sorted(edges))
        ranked = []
        for first, second in sorted(edges):
            link = self._links[first, second]
            self._links[second, first] = link and link._replace(warp=link.warp.inverse())
            if link:
                strength = self.similarity[first, second] if link.similarity is None else link.similarity
                ranked += [(strength, first, second), (strength, second, first)]
        ranked.sort(reverse=True)
        while edge := next(
            (
                (run, partner)
                for _, run, partner in ranked
                if run not in placed and partner in placed and self.anchors[partner]
            ),
            None,
        ):
            self._place(*edge, placed)

    def _retry(self, waiting: list[int], placed: dict[int, Placement]) -> None:
        """A run that fits none of its planned partners may fit one that resembles it more."""
        count = 0
        while len(placed) > count:
            count = len(placed)
            choices = {run: self._nearest(run, placed)[:_RETRIES] for run in waiting if run not in placed}
            self._try((run, partner) for run, partners in choices.items() for partner in partners)
            for run, partners in choices.items():
                any(self._place(run, partner, placed) for partner in partners)


def most_central(similarity: Floats, deciles_s: Floats, candidates: Sequence[int]) -> int:
    """The run that is most like the others in what it holds, and most usual in when that elutes."""
    times = deciles_s[list(candidates)]
    oddness = np.abs(times - np.median(times, axis=0)).mean(axis=1) / max(np.ptp(times), 1e-9)
    kinship = similarity[np.ix_(candidates, candidates)]
    return candidates[int(((kinship.sum(axis=1) - kinship.diagonal() + 1e-3) * (1 - oddness)).round(6).argmax())]
