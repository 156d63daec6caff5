"""Commands on a FASTA file."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from . import options as opt
from .output import show

Fasta = Annotated[Path, Argument(metavar="FASTA", help="Target proteins.")]


def decoys(
    fasta: Fasta,
    out: Annotated[
        Path | None,
        Option("--out", "-o", metavar="FILE", help="[default: NAME.target-decoy.fasta, or NAME.decoy.fasta]"),
    ] = None,
    method: Annotated[
        Literal["reverse", "shuffle"] | None, Option(help="[default: reverse; shuffle for a ratio above 1]")
    ] = None,
    keep_sites: Annotated[
        bool, Option("--keep-sites", help="Leave the enzyme's cleavage sites where they are.")
    ] = False,
    enzyme: opt.Enzyme = "trypsin",
    ratio: Annotated[float, Option(metavar="R", help="Decoy over target size, in residues.")] = 1.0,
    separate: Annotated[
        bool, Option("--separate/--concatenated", help="Write the decoys alone, or after the targets.")
    ] = False,
    seed: opt.Seed = 0,
    decoy_tag: Annotated[str, Option(metavar="TAG", help="The prefix of a decoy's name.")] = "DECOY_",
    replace: Annotated[bool, Option("--replace", help="Overwrite the file, and its copy in the store.")] = False,
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.NewExperiment = None,
    format: opt.Format = None,
) -> None:
    """Write a decoy database, and store it."""
    from mspire_py.services.fasta.decoys import DecoyRecipe, decoys

    recipe = DecoyRecipe(method or ("shuffle" if ratio > 1 else "reverse"), keep_sites, enzyme, ratio, seed, decoy_tag)
    show(decoys(opt.open_store(db), experiment, fasta, out, recipe, separate=separate, replace=replace), format)


def digest(
    fasta: Fasta,
    enzyme: opt.Enzyme = "trypsin",
    missed_cleavages: Annotated[int, Option(min=0, metavar="N", help="At most.")] = 2,
    semi: Annotated[bool, Option("--semi", "--semi-specific", help="Let one end of a peptide lie anywhere.")] = False,
    min_length: Annotated[int, Option(min=1, metavar="N", help="In residues.")] = 7,
    max_length: Annotated[int, Option(min=1, metavar="N", help="In residues.")] = 50,
    format: opt.Format = None,
    out: opt.Out = None,
    # Accepted so that a script can pass the same two to every command.
    db: Annotated[str | None, Option("--db", hidden=True)] = None,
    experiment: Annotated[str | None, Option("--experiment", "-e", hidden=True)] = None,
) -> None:
    """List the peptides of each protein."""
    from mspire_py.services.fasta.decoys import Digestion
    from mspire_py.services.fasta.digest import digest_table

    show(digest_table(fasta, Digestion(enzyme, missed_cleavages, semi, min_length, max_length)), format, out)
