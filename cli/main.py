"""The entry point. Commands import their services when they run, so that help is instant."""

import atexit
import gc
import os
import sys
from collections.abc import Sequence
from contextlib import nullcontext, redirect_stderr
from copy import copy
from typing import Annotated

import typer

from mspire_py.model.errors import MspireError
from mspire_py.model.passwords import has_password
from mspire_py.model.version import VERSION

from . import (
    align,
    analyze,
    calibrate,
    compare,
    db,
    differential,
    evidence,
    export,
    fasta,
    fir,
    ingest,
    ions,
    match,
    quality,
    quant,
    query,
    report,
    sbv,
    serve,
    sharing,
    transfer,
)
from .console import WithoutPasswords, show_messages
from .guards import Guarded
from .overview import GroupedByJob

app = typer.Typer(
    cls=GroupedByJob,
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for command in (
    analyze.analyze,
    analyze.demo,
    ingest.ingest,
    ingest.annotate,
    fir.fir,
    fir.rescore,
    sbv.sbv,
    align.align,
    align.sweep,
    transfer.transfer,
    quality.quality,
    quant.quant,
    differential.differential,
    compare.compare,
    match.detect,
    match.match,
    calibrate.calibrate,
    fasta.decoys,
    fasta.digest,
):
    app.command()(command)
app.command("filter")(fir.filter_hits)
app.command()(report.report)
app.command()(report.plot)
app.command()(serve.serve)
app.command("list")(db.list_contents)
app.command()(db.remove)
app.command()(sharing.restore)
app.command()(sharing.rename)
app.command()(sharing.pin)
app.command()(sharing.lock)
app.command()(sharing.history)
app.command()(db.sql)
app.add_typer(query.app, name="query")
query.app.command("alignment", help="A row for each run: how it was aligned, and how well.")(align.query_alignment)
query.app.command("warps", help="A row for each survey scan, with its time as aligned to the reference run.")(
    align.query_alignment
)
query.app.command("similarity", help="How alike each run and its partner are, in signal and in chromatography.")(
    align.query_alignment
)
query.app.command("transfers", help="A row for each ion that was matched between runs (transferred).")(
    transfer.query_transfers
)
query.app.command("spectrum-transfers", help="A row for each MS/MS spectrum named after a like one.")(
    transfer.query_transfers
)
query.app.command()(evidence.fragments)
query.app.command()(evidence.coverage)
query.app.command("ions")(ions.query_ions)
query.app.command("intensities")(ions.query_intensities)
query.app.command("quality")(quality.query_quality)
query.app.command("quantities")(quant.query_quantities)
query.app.command("reporters")(quant.query_reporters)
query.app.command("differential")(differential.query_differential)
query.app.command("differences")(compare.query_differences)
query.app.command("features")(match.query_features)
query.app.command("matches")(match.query_matches)
query.app.command("calibrations")(calibrate.query_calibrations)
app.add_typer(export.app, name="export")
app.command()(export.convert)
app.add_typer(db.app, name="db")
for group in (app, query.app, export.app, db.app):
    for each in group.registered_commands:
        each.cls = Guarded


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"mspire {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
    debug: Annotated[bool, typer.Option("--debug", help="Show tracebacks. It may stand anywhere on the line.")] = False,
) -> None:
    """Proteomics in a database: from spectra and search results to the proteins that changed, with every error rate.

    To see it work, run: mspire demo. FIR is the false identification rate, which is usually called the FDR.
    """


def main(arguments: Sequence[str] | None = None) -> None:
    words = list(sys.argv[1:] if arguments is None else arguments)
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # For Typer it would look through every installed package.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "16")  # Its idle threads would spin on cores that ours need.
    show_messages()
    gc.set_threshold(500_000)  # Rows come by the million and hold no cycles.
    atexit.register(gc.freeze)  # Spares the interpreter a last sweep of every loaded module.
    try:
        with redirect_stderr(WithoutPasswords(sys.stderr)) if any(map(has_password, words)) else nullcontext():
            asked = [word for word in words if word != "--debug"]
            _app_for(asked)(asked, prog_name="mspire")
    except Exception as error:
        if "--debug" in words:
            raise
        typer.echo(f"error: {_explained(error)}", err=True)
        sys.exit(1)


def _app_for(words: list[str]) -> typer.Typer:
    """With only the command that is asked for, since Typer takes a tenth of a second to build them all."""
    commands = [
        each for each in app.registered_commands if each.callback and [each.name or each.callback.__name__] == words[:1]
    ]
    groups = [each for each in app.registered_groups if [each.name] == words[:1]]
    if not commands and not groups:
        return app
    narrowed = copy(app)
    narrowed.registered_commands, narrowed.registered_groups = commands, groups
    return narrowed


def _explained(error: Exception) -> str:
    if isinstance(error, MspireError):
        return str(error)
    if isinstance(error, OSError) and error.strerror:
        path, problem = error.filename2 or error.filename, error.strerror.lower().rstrip(".")
        if isinstance(error, PermissionError) and os.name == "nt":  # Windows does not replace a file that is open.
            problem += ". If another program, such as Excel, has it open, close it and run the command again"
        return f"{os.fsdecode(path)}: {problem}." if path else f"{problem}."
    return (
        f"mspire failed unexpectedly ({type(error).__name__}: {error}). Run it with --debug, and report what it prints."
    )
