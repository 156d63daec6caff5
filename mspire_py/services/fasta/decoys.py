"""`mspire decoys`: writes a decoy database, and stores it."""

from dataclasses import asdict
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory

from mspire_py.fasta.decoys import DecoyRecipe as DecoyRecipe
from mspire_py.fasta.decoys import make_decoys, overlap
from mspire_py.fasta.digestion import Digestion as Digestion
from mspire_py.formats import fasta, registry
from mspire_py.model.errors import MspireError
from mspire_py.model.names import run_name
from mspire_py.model.records import Protein
from mspire_py.model.table import Table
from mspire_py.model.tags import detect_decoy_tags
from mspire_py.model.wording import counted, percent
from mspire_py.services.fasta.read import read_proteins
from mspire_py.services.ingest.find_files import Candidate
from mspire_py.services.ingest.run import DEFAULT_EXPERIMENT, stored_tags
from mspire_py.services.ingest.save import save
from mspire_py.services.ingest.stage import Reading, stage
from mspire_py.services.provenance.messages import log
from mspire_py.store.engine import Store

_DECOY_COLUMNS = {"fasta": str, "targets": int, "decoys": int, "decoy_ratio": float, "target_peptides": int}
_DECOY_COLUMNS |= {"decoy_peptides": int, "shared_peptides": int, "shared_share": float}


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
    with TemporaryDirectory(prefix=".mspire-", dir=out.parent, ignore_cleanup_errors=True) as folder:
        draft = Path(folder, out.name)
        with draft.open("w", encoding="utf-8", newline="\n") as file:
            file.writelines(fasta.write(made if separate else chain(targets, made)))
        if out.exists() and not replace and out.read_bytes() != draft.read_bytes():
            raise MspireError(f"{out} exists, with other content. Pass --replace, or give another --out.")
        staged = stage(
            Candidate(draft, out.name, registry.FASTA.name), Reading(decoy_tag=recipe.tag), Path(folder, "spool"), {}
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
