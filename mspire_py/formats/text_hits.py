"""What the SQT and PIN readers share: learning how to read a file's peptides from its first hits."""

from collections.abc import Sequence

from mspire_py.formats.notation import Written
from mspire_py.formats.source import Source
from mspire_py.formats.undeclared import Example, MassForm, MassModel, completed, describe
from mspire_py.model.peptidoform import Peptidoform

# Enough to meet every common residue, in a few hundredths of a second.
EXAMPLES = 2000


def learn_masses(source: Source, declared: MassModel, examples: Sequence[Example], forms: list[MassForm]) -> MassModel:
    if not examples:
        return declared
    found = completed(declared, examples, forms)
    if found is None:
        source.warn("no fixed modifications explain the peptide masses that it states, so calc_mass may lack some")
        return declared
    if added := describe(declared, found):
        source.notes.append(added)
    return found


def peptidoform_of(source: Source, model: MassModel, written: Written, mass: float | None, line: int) -> Peptidoform:
    peptidoform, unexplained = model.peptidoform(written, mass)
    for mark in unexplained:
        kept = "the shift that the hit's mass implies" if mass else "a label, and calc_mass is left empty"
        source.warn(f'the modification "{mark}" is not declared; it is kept as {kept}', f"line {line}")
    return peptidoform
