"""The last lines of `analyze` and `demo`: the results in brief, and where to look."""

from collections.abc import Iterator
from itertools import chain, repeat
from textwrap import fill
from typing import Any

from mspire_py.model import roles
from mspire_py.model.wording import counted, percent, sentence
from mspire_py.services.differential.tables import outcomes
from mspire_py.services.report.experiment_results import ExperimentResults
from mspire_py.services.report.run import Published
from mspire_py.services.sbv.tables import of_peptides
from mspire_py.store.engine import Store

_WIDTH = 110
_MAIN_FILES = {"results.xlsx": "Workbook", "protein_matrix.tsv": "Proteins"}


def closing_lines(done: Published, store: Store) -> str:
    lines = []
    for results, answer in zip(done.results, done.page.answers.table.records(), strict=True):
        lines += [
            "",
            f'Results of "{results.name}"',
            *(_paragraph(label, text) for label, text in _results(results, answer)),
        ]
    places = [
        ("Report", done.path),
        *((_MAIN_FILES[name], done.path.with_name(name)) for name in _MAIN_FILES if name in done.files),
    ]
    return "\n".join([*lines, "", *(f"{label:<13}{place}" for label, place in [*places, ("Store", store)])])


def _paragraph(label: str, text: str) -> str:
    return fill(text, _WIDTH, initial_indent=f"  {label:<11}", subsequent_indent=" " * 13, break_on_hyphens=False)


def _results(results: ExperimentResults, answer: dict[str, Any]) -> Iterator[tuple[str, str]]:
    psms = results.level("psm")
    if psms and psms["accepted"]:
        peptides = f" and {counted(answer['peptides'], 'peptide')}" if answer["peptides"] else ""
        found = f"{counted(answer['psms'], 'PSM')}{peptides} at a FIR (FDR) of {percent(results.threshold)}"
        if answer["proteins"]:
            found += f"; {counted(answer['proteins'], 'protein group')} at {percent(answer['protein_threshold'])}"
        if few := [noun for noun in ("peptides", "proteins") if answer[noun] == 0]:
            found += f"; too few {' and '.join(few)} to reach that at their own level"
        yield "Found", found
    if answer["sbv_fir"] is not None and psms:
        second = f"{percent(answer['sbv_fir'])} ({percent(answer['sbv_low'])} to {percent(answer['sbv_high'])})"
        yield "False", f"{percent(answer['decoy_fir'] or 0)} by {answer['estimated_by']}, and {second} by sample bias"
    yield "", answer["verdict"]
    validation = None if results.excess_among_peptides else results.found.get(roles.VALIDATION)
    if validation and (line := of_peptides(validation, results.threshold)):
        yield "", line
    if line := results.bias_of_transfers:
        yield "", line
    if measured := results.found.get(roles.QUANTITIES):
        samples = measured.summary["samples"]
        yield "Quantified", _quantified(measured.summary)
        if answer["changes"]:
            yield from zip(chain(["Changed"], repeat("")), outcomes(results.found[roles.DIFFERENTIAL]), strict=False)
        elif roles.DIFFERENTIAL in results.withheld:
            yield "Changed", f"Not tested. {sentence(results.withheld[roles.DIFFERENTIAL])}"
        elif len(samples) > 1 and not any(each["condition"] for each in samples):
            yield "Changed", "Not tested. Give --design a sheet with the columns run, condition and replicate."
    if answer["doubtful_runs"]:
        yield "Look at", answer["doubtful_runs"]


def _quantified(summary: dict[str, Any]) -> str:
    total, samples = summary["proteins"], counted(len(summary["samples"]), "sample")
    if not (measured := summary.get("proteins_with_intensity", total)):
        return f"{counted(total, 'protein group')} in {samples}, by spectral counts alone"
    rest = f"; {total - measured:,} more with no intensity" if measured < total else ""
    return f"{counted(measured, 'protein group')} in {samples}{rest}"
