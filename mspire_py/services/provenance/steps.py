"""The table of steps: what each kind of analysis gives, and what it depends on."""

from collections.abc import Callable
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any

from mspire_py.model import roles
from mspire_py.model.analysis import Analysis


@dataclass(frozen=True)
class Step:
    kind: str
    """As it is stored."""
    command: str
    function: str
    """Below `mspire_py.services`. It takes a scope and settings, and is imported when it is called."""
    settings: str
    """The class of those settings, in the function's module."""
    provides: tuple[str, ...]
    needs: tuple[str, ...] = ()
    """The roles that its parents may have."""
    watches: tuple[str, ...] = ()
    """Keys of `watched.INPUTS`; or a role that it can do without, whose arrival would change it."""
    summary_settings: tuple[str, ...] = ()
    """Those that change its summary, and none of its rows."""
    revision: int = 1
    """Raise it when a change to the code changes the result, so that stored ones are not used again."""

    @property
    def run(self) -> Callable[..., Analysis]:
        return resolve_name(f"mspire_py.services.{self.function}")  # type: ignore[no-any-return]

    @property
    def settings_class(self) -> Any:
        return resolve_name(f"mspire_py.services.{self.function.partition(':')[0]}:{self.settings}")


_HITS = ("searches", "searched spectra")
_COMPETITION = (*_HITS, "decoy ratios")
_RUN_DATA = ("spectra", "searches", "feature tables", "ion tables")
_WHO_MAY_GIVE = ("blanks", "fractions", "transfer groups")

FIR = Step(
    "fir",
    "fir",
    "fir.psms:fir",
    "FirSettings",
    (roles.Q_VALUES,),
    watches=_COMPETITION,
    summary_settings=("threshold",),
)
RESCORE = Step("rescore", "rescore", "fir.rescore:rescore", "RescoreSettings", (roles.Q_VALUES,), watches=_COMPETITION)
FILTER = Step(
    "filter", "filter", "fir.sequest_filter:filter_hits", "FilterSettings", (roles.FILTERED_HITS,), watches=_COMPETITION
)
PROTEINS = Step(
    "proteins", "fir --level protein", "fir.proteins:protein_fir", "ProteinSettings", (roles.GROUPS,), (roles.Q_VALUES,)
)
PROTEIN_PROPHET = Step(
    "protxml",
    "fir --protxml",
    "fir.protein_prophet:inference_fir",
    "ProphetSettings",
    (roles.PROTEIN_PROPHET,),
    watches=("protXML",),
)
SBV = Step(
    "sbv",
    "sbv",
    "sbv.run:sbv",
    "SbvSettings",
    (roles.VALIDATION, roles.TRANSFER_VALIDATION),
    needs=(roles.Q_VALUES, roles.FILTERED_HITS, roles.TRANSFERS),
    watches=(*_HITS, "references", "ion tables", roles.Q_VALUES),
    revision=3,
)
COMPARE_METHODS = Step(
    "comparison",
    "sbv --compare",
    "sbv.compare_methods:compare_estimates",
    "SbvSettings",
    (roles.METHOD_COMPARISON,),
    needs=(roles.Q_VALUES, roles.FILTERED_HITS),
    watches=(*_COMPETITION, "references", roles.Q_VALUES),
    revision=2,
)
COMPARE_SEARCHES = Step(
    "search comparison",
    "sbv --searches",
    "sbv.compare_searches:compare_searches",
    "SbvSettings",
    (roles.SEARCH_COMPARISON,),
    watches=(*_COMPETITION, "references"),
    revision=2,
)
ALIGN = Step(
    "align",
    "align",
    "align.run:align",
    "AlignSettings",
    (roles.WARPS,),
    needs=(roles.Q_VALUES,),
    watches=("spectra", "searches", "feature tables", "blanks", "fractions", roles.Q_VALUES),
)
TRANSFER = Step(
    "transfer",
    "transfer",
    "transfer.run:transfer",
    "TransferSettings",
    (roles.TRANSFERS, roles.PEAKS),
    needs=(roles.Q_VALUES, roles.WARPS),
    watches=("spectra", *_WHO_MAY_GIVE, roles.WARPS),
)
TRANSFER_SPECTRA = Step(
    "spectrum transfer",
    "transfer --spectra",
    "transfer.run_ms2:transfer_spectra",
    "TransferSettings",
    (roles.SPECTRUM_TRANSFERS,),
    needs=TRANSFER.needs,
    watches=TRANSFER.watches,
)
DETECT = Step("features", "detect", "match.detect:detect", "DetectSettings", (roles.FEATURES,), watches=("spectra",))
MATCH = Step(
    "match",
    "match",
    "match.run:match",
    "MatchSettings",
    (roles.MATCHES, roles.PEAKS),
    needs=(roles.Q_VALUES, roles.FEATURES),
    watches=("spectra", "searches", "feature tables", *_WHO_MAY_GIVE, roles.Q_VALUES),
    revision=2,
)
FOREIGN_TEST = Step(
    "foreign test",
    "match --foreign RUN",
    "match.run:foreign_test",
    "ForeignSettings",
    (roles.FOREIGN_TEST,),
    needs=MATCH.needs,
    watches=MATCH.watches,
    revision=MATCH.revision,
)
IMPORT = Step(
    "import",
    "quant --intensities imported",
    "ions.run:import_ions",
    "ImportSettings",
    (roles.IMPORTED_IONS, roles.PEAKS),
    needs=(roles.Q_VALUES,),
    watches=("ion tables", "searches", roles.Q_VALUES),
)
QUALITY = Step(
    "quality",
    "quality",
    "quality.run:quality",
    "QualitySettings",
    (roles.QUALITY,),
    needs=(roles.Q_VALUES, roles.PEAKS, roles.WARPS),
    watches=(*_RUN_DATA, "blanks", "fractions", roles.Q_VALUES, roles.PEAKS, roles.WARPS),
    revision=2,
)
QUANT = Step(
    "quant",
    "quant",
    "quant.run:quant",
    "QuantSettings",
    (roles.QUANTITIES,),
    needs=(roles.Q_VALUES, roles.GROUPS, roles.PEAKS, roles.QUALITY),
    watches=(*_RUN_DATA, "blanks", "fractions", "samples", roles.PEAKS),
    revision=2,
)
DIFFERENTIAL = Step(
    "differential",
    "differential",
    "differential.run:differential",
    "DifferentialSettings",
    (roles.DIFFERENTIAL,),
    needs=(roles.QUANTITIES,),
    watches=("sheet columns",),
    revision=2,
)
COMPARE = Step(
    "compare",
    "compare",
    "compare.run:compare",
    "CompareSettings",
    (roles.DIFFERENCES,),
    needs=(roles.WARPS, roles.Q_VALUES),
    watches=(roles.Q_VALUES,),
)
CALIBRATE = Step(
    "calibrate",
    "calibrate",
    "calibrate.run:calibrate",
    "CalibrateSettings",
    (roles.CALIBRATIONS,),
    watches=("spectra",),
)

STEPS = {each.kind: each for each in list(vars().values()) if isinstance(each, Step)}


def steps_for(role: str) -> list[Step]:
    """The first is the one that runs when a result is missing."""
    return [step for step in STEPS.values() if role in step.provides]
