"""Jobs on a FASTA file: digest it, or give it decoys."""

from collections.abc import Iterator
from dataclasses import asdict
from itertools import chain
from math import isnan
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from mspire_py.fasta import digestion
from mspire_py.fasta.decoys import DecoyRecipe as DecoyRecipe
from mspire_py.fasta.decoys import make_decoys, overlap
from mspire_py.fasta.digestion import Digestion as Digestion
from mspire_py.formats import fasta, registry
from mspire_py.formats.source import Source
from mspire_py.model.errors import MspireError
from mspire_py.model.masses import peptide_mass
from mspire_py.model.names import run_name
from mspire_py.model.records import Protein
from mspire_py.model.table import Table
from mspire_py.model.tags import detect_decoy_tags
from mspire_py.model.wording import counted, percent
from mspire_py.services.ingest.find_files import Candidate
from mspire_py.services.ingest.run import DEFAULT_EXPERIMENT, stored_tags
from mspire_py.services.ingest.save import save
from mspire_py.services.ingest.stage import Reading, stage
from mspire_py.services.provenance.messages import log
from mspire_py.store.engine import Store

_DIGEST_COLUMNS = {"protein": str, "peptide": str, "start": int, "end": int, "missed_cleavages": int}
_DIGEST_COLUMNS |= {"enzymatic_ends": int, "mass": float}
_DECOY_COLUMNS = {"fasta": str, "targets": int, "decoys": int, "decoy_ratio": float, "target_peptides": int}
_DECOY_COLUMNS |= {"decoy_peptides": int, "shared_peptides": int, "shared_share": float}


def read_proteins(path: Path) -> list[Protein]:
    source = Source(path)
    if (found := registry.detect(source)) is not registry.FASTA:
        raise (
            source.error(None, f"it is {found.name}, not FASTA", "Give a protein FASTA.")
            if found
            else registry.unrecognised(source)
        )
    proteins = list(fasta.read(source))
    for warning in source.warnings:
        log.warning(f"{path.name}: {warning}")
    return proteins


def digest(path: Path, rules: Digestion) -> Table:
    proteins = read_proteins(path)

    def rows() -> Iterator[tuple[Any, ...]]:
        for protein in proteins:
            for sequence, start, missed, ends in digestion.digest(protein.sequence, rules):
                mass = peptide_mass(sequence)
                yield (
                    protein.accession,
                    sequence,
                    start + 1,
                    start + len(sequence),
                    missed,
                    ends,
                    None if isnan(mass) else mass,
                )

    return Table(list(_DIGEST_COLUMNS.items()), rows())


def decoys(
    store: Store,
    experiment: str | None,
    path: Path,
    out: Path | None,
    recipe: DecoyRecipe,
    *,
    separate: bool = False,
    replace: bool = False,
) -> Table:
    """Write the FASTA and store it. If either fails, neither happens."""
    out = out or Path(f"{run_name(path.name)}.{'decoy' if separate else 'target-decoy'}.fasta")
    if out.resolve() == path.resolve():
        raise MspireError(f"{out} is the target file itself. Give another --out.")
    if out.suffix.lower() in (".gz", ".xz", ".bz2"):
        raise MspireError(
            f"{out}: search engines read plain FASTA, so that is what is written. Leave {out.suffix} off."
        )
    targets = read_proteins(path)
    _refuse_second_decoys(path, targets, [recipe.tag, *stored_tags(store)])
    made = list(make_decoys(targets, recipe))
    ratio = round(sum(len(each.sequence) for each in made) / max(sum(len(each.sequence) for each in targets), 1), 4)

    out.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=".mspire-", dir=out.parent) as folder:
        draft = Path(folder, out.name)
        with draft.open("w", encoding="utf-8", newline="\n") as file:
            file.writelines(fasta.write(made if separate else chain(targets, made)))
        if out.exists() and not replace and out.read_bytes() != draft.read_bytes():
            raise MspireError(f"{out} exists, with other content. Pass --replace, or give another --out.")
        staged = stage(
            Candidate(draft, out.name, registry.FASTA.name), Reading(decoy_tag=recipe.tag), Path(folder, "spool")
        )
        assert staged.database
        staged.path = out.resolve()
        staged.database.summary |= {
            "decoy_ratio": ratio,
            "recipe": asdict(recipe) | {"separate": separate, "targets": path.name},
        }
        save(store, experiment or DEFAULT_EXPERIMENT, staged, "replace" if replace else "refuse").say()
        draft.replace(out)

    shared = overlap(targets, made, Digestion(recipe.enzyme, missed_cleavages=0))
    share = shared.shared / shared.decoy_peptides if shared.decoy_peptides else None
    log.info(
        f"wrote {counted(len(made), 'decoy')}"
        + ("" if separate else f" after {counted(len(targets), 'target')}")
        + f" to {out}"
    )
    if share is not None:
        log.info(
            f"{percent(share)} of decoy peptides equal a target peptide (I and L alike; {recipe.enzyme}, "
            "7 to 50 residues)"
        )
    counts = (len(targets), len(made), ratio, shared.target_peptides, shared.decoy_peptides, shared.shared, share)
    return Table(list(_DECOY_COLUMNS.items()), [(str(out), *counts)])


def _refuse_second_decoys(path: Path, proteins: list[Protein], tags: list[str]) -> None:
    accessions = [protein.accession for protein in proteins]
    marked = [name for found, _ in detect_decoy_tags(accessions, tags) for name in found.marked(accessions)]
    if not marked:
        # Decoys under a tag that nobody knows still give themselves away if they are reversals.
        sequences = {protein.sequence for protein in proteins}
        mirrored = [name for name, _, each in proteins if each[::-1] in sequences and each[::-1] != each]
        marked = mirrored[::-1] if len(mirrored) > len(proteins) / 4 else []
    if marked:
        raise MspireError(f"{path} has decoys already, such as {marked[0]}. Give a FASTA of targets alone.")
