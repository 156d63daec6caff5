"""Recovers what SQT and PIN leave unsaid, from the peptide masses that they state.

A PIN never names its fixed modifications, nor whether its masses are neutral, MH+ or m/z; an SQT may have no header.
What a stated mass has beyond the written peptide is linear in the counts of residues and of unknown symbols,
so a sparse fit finds each shift.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from mspire_py.formats.notation import Written, shift_of
from mspire_py.model import modifications
from mspire_py.model.arrays import Floats
from mspire_py.model.masses import C_TERM, HEAVIEST, N_TERM, PROTON, peptide_mass
from mspire_py.model.peptidoform import Peptidoform, modified, plain, site_at

LEAST_MISFIT = 0.015
"""A stated mass that is further off may show that a mark stands for another modification."""
MassForm = Literal["MH+", "neutral", "m/z"]

_EXPLAINED_SHARE = 0.9
_MOST_TERMS = 6
_SMALLEST_SHIFT = 0.5


class Example(NamedTuple):
    written: Written
    stated_mass: float
    charge: int | None


@dataclass
class MassModel:
    """How one search's written peptides and stated masses are to be read."""

    fixed: dict[str, float] = field(default_factory=dict)
    """Monoisotopic shifts by site."""
    symbols: dict[str, float] = field(default_factory=dict)
    """Shifts by symbol, or by site and symbol."""
    form: MassForm = "MH+"
    average: bool = False
    _shifts: dict[tuple[str, str], float | None] = field(default_factory=dict, repr=False)

    def neutral(self, mass: float | None, charge: int | None) -> float | None:
        if not mass or (self.form == "m/z" and not charge):
            return None
        if self.form == "m/z" and charge:
            return (mass - PROTON) * charge
        return mass - PROTON if self.form == "MH+" else mass

    def neutrals(self, masses: Floats, charges: Floats) -> Floats:
        """`neutral` of each, with NaN for None."""
        masses = np.where(masses == 0, np.nan, masses) - PROTON * (self.form != "neutral")
        return masses * np.where(charges == 0, np.nan, charges) if self.form == "m/z" else masses

    def shifts(self, written: Written) -> tuple[dict[int, float], list[tuple[int, str]]]:
        """Known shifts by position, and the marks whose mass is not known."""
        sequence = written.sequence
        shifts: dict[int, float] = {}
        for site, fixed in self.fixed.items():
            if site in (N_TERM, C_TERM):
                shifts[(site == C_TERM) * (len(sequence) + 1)] = fixed
            else:
                at = 0
                while at := sequence.find(site, at) + 1:
                    shifts[at] = fixed
        unknown = []
        for position, mark in written.marks:
            key = mark, site_at(sequence, position)
            if key not in self._shifts:
                self._shifts[key] = shift_of(*key, self.symbols, average=self.average)
            shift = self._shifts[key]
            if shift is None:
                unknown.append((position, mark))
            elif abs(shift - shifts.get(position, 0.0)) > modifications.EXACT:  # Not the fixed one, spelt out.
                shifts[position] = shifts.get(position, 0.0) + shift
        return shifts, unknown

    def peptidoform(self, written: Written, neutral_mass: float | None) -> tuple[Peptidoform, list[str]]:
        """The peptidoform, and the marks in it that the header does not explain."""
        if not written.marks and not self.fixed:
            return plain(written.sequence), []
        shifts, unknown = self.shifts(written)
        if not unknown:
            return self._by_mass(written, shifts, neutral_mass) if shifts else plain(written.sequence), []
        labels = sorted({mark for _, mark in unknown})
        excess = (neutral_mass or np.nan) - peptide_mass(written.sequence, average=self.average) - sum(shifts.values())
        if np.isnan(excess):
            return modified(written.sequence, shifts, unknown=unknown), labels
        if len(labels) > 1:
            return modified(written.sequence, shifts, unlocalised=[excess]), labels
        for position, _ in unknown:
            site = written.sequence[position - 1] if 0 < position <= len(written.sequence) else N_TERM
            shift = modifications.canonical(excess / len(unknown), site, 0.01, average=self.average)
            shifts[position] = shifts.get(position, 0.0) + shift
        return modified(written.sequence, shifts), labels

    def _by_mass(self, written: Written, shifts: dict[int, float], neutral_mass: float | None) -> Peptidoform:
        """K[42] is taken for an acetyl, unless the stated mass shows that it is a trimethyl."""
        found = modified(written.sequence, shifts)
        excess = (neutral_mass or found.mass) - found.mass
        if self.average or not LEAST_MISFIT < abs(excess) < 1.1:
            return found
        for position, mark in written.marks:
            if mark.lstrip("+").isdigit() and position in shifts:
                alike = [at for at, other in written.marks if other == mark]
                site = site_at(written.sequence, position)
                rival = modifications.recognise(round(shifts[position] + excess / len(alike), 3), site, 0.006)
                if rival and abs(rival - shifts[position]) > 0.01 and abs(rival - int(mark)) < 0.5:
                    return modified(written.sequence, shifts | dict.fromkeys(alike, rival))
        return found


def completed(declared: MassModel, examples: Sequence[Example], forms: Sequence[MassForm]) -> MassModel | None:
    """The simplest addition to the declared model that explains the stated masses; None if there is none."""
    distinct = list({example.written[:2]: example for example in examples}.values())
    fits = []
    for average in (declared.average, not declared.average):
        for form in forms:
            model = MassModel(dict(declared.fixed), dict(declared.symbols), form, average)
            if (cost := _fit(model, distinct)) is not None:
                fits.append((cost, model))
                if cost <= len(model.fixed) - len(declared.fixed) and not average:  # Every shift is a known one.
                    return model
    # Average masses are held to a looser tolerance, so they win only where monoisotopic ones need more terms.
    return min(fits, key=lambda fit: (fit[0], fit[1].average))[1] if fits else None


def _fit(model: MassModel, examples: Sequence[Example]) -> float | None:
    """Add the missing shifts to the model. Returns a cost: a shift that is no known modification counts double."""
    counts: list[Counter[str]] = []
    excess, tolerances = [], []
    for written, stated, charge in examples:
        shifts, unknown = model.shifts(written)
        mass = peptide_mass(written.sequence, average=model.average) + sum(shifts.values()) + sum(written.unlocalised)
        if (neutral := model.neutral(stated, charge)) and abs(neutral) + abs(mass) < HEAVIEST:
            marked = [f"[{mark}" for _, mark in unknown]
            counts.append(Counter([*written.sequence, N_TERM, *marked]))
            excess.append(neutral - mass)
            rounding = modifications.printed_tolerance(stated) * (charge or 1 if model.form == "m/z" else 1)
            # A shift that was corrected to its exact mass no longer quite adds up to the engine's.
            tolerances.append(rounding + (0.15 + 0.08 * len(shifts) if model.average else 0.012 + 0.022 * len(shifts)))
    if not counts:
        return None
    # The likeliest sites come first, and win a draw.
    terms = sorted({term for count in counts for term in count}, key=lambda term: (term not in "CKn", term))
    design = np.array([[count[term] for term in terms] for count in counts], dtype=float)
    always = [index for index, term in enumerate(terms) if term.startswith("[")]
    found = _sparse_solution(design, np.array(excess), np.array(tolerances), always)
    if found is None:
        return None
    cost = 0.0
    model._shifts.clear()  # The symbols are about to change.
    for index, shift in found.items():
        term = terms[index]
        if term.startswith("["):
            model.symbols[term[1:]] = _symbol_shift(shift, model.average)
        elif abs(shift) >= _SMALLEST_SHIFT:
            known = modifications.recognise(round(shift, 4), term, 0.03, average=model.average)
            if term == N_TERM and not known and abs(shift) < 3:
                return None  # That is a proton, so the form is wrong.
            model.fixed[term] = model.fixed.get(term, 0.0) + (known or round(shift, 3))
            cost += 1 if known else 2
        else:
            return None
    return cost


def _symbol_shift(shift: float, average: bool) -> float:
    """The symbol may stand on several residues, so any site will do."""
    tolerance = modifications.AVERAGE_TOLERANCE if average else 0.008
    fitting = (mod for mod in modifications.KNOWN if abs(mod.monoisotopic - shift) <= tolerance)
    return next((mod.monoisotopic for mod in fitting), round(shift, 3))


def _sparse_solution(
    design: Floats, excess: Floats, tolerance: Floats, always: list[int]
) -> Mapping[int, float] | None:
    """Forward selection of columns, until nearly all rows are explained."""

    def solve(columns: list[int]) -> tuple[Floats, Floats]:
        kept = np.ones(len(excess), dtype=bool)
        for _ in range(4):  # Refit without the worst rows: a few odd hits must not bend the shifts.
            shifts = np.linalg.lstsq(design[kept][:, columns], excess[kept], rcond=None)[0]
            misfit = np.abs(excess - design[:, columns] @ shifts)
            kept = misfit <= np.maximum(tolerance, np.quantile(misfit, 0.97))
        return shifts, misfit

    chosen = list(always)
    shifts, misfit = solve(chosen)
    while True:
        unexplained = misfit > tolerance
        others = [column for column in range(design.shape[1]) if column not in chosen]
        # Each shift needs more rows than it has freedom to fit.
        room = len(chosen) - len(always) < _MOST_TERMS and len(excess) > 2 * len(chosen) + 1
        if not unexplained.any() or not others or not room:
            break
        best = min(others, key=lambda column: round(float(np.square(solve([*chosen, column])[1]).sum()), 6))
        next_shifts, next_misfit = solve([*chosen, best])
        mostly_explained = unexplained.mean() <= 1 - _EXPLAINED_SHARE
        if mostly_explained and (next_misfit > tolerance).sum() > unexplained.sum() / 2:
            break
        chosen, shifts, misfit = [*chosen, best], next_shifts, next_misfit
    if (misfit > tolerance).mean() > 1 - _EXPLAINED_SHARE:
        return None
    # A column chosen early may be idle once the true ones are in.
    needed = [column for column, shift in zip(chosen, shifts, strict=True) if column in always or abs(shift) > 0.05]
    shifts, misfit = solve(needed)
    if (misfit > tolerance).mean() > 1 - _EXPLAINED_SHARE:
        return None
    return dict(zip(needed, shifts.tolist(), strict=True))


def describe(declared: MassModel, found: MassModel) -> str | None:
    """What was added, in words."""
    names = {N_TERM: "the N terminus", C_TERM: "the C terminus"}
    added = [
        f"{shift:+.4f} on {names.get(site, site)}"
        for site, shift in found.fixed.items()
        if shift != declared.fixed.get(site)
    ]
    added += [f'{shift:+.4f} for "{mark}"' for mark, shift in found.symbols.items() if mark not in declared.symbols]
    return f"its peptide masses imply modifications that it does not declare: {', '.join(added)}" if added else None
