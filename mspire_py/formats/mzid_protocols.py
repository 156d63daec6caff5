"""The part of mzIdentML that says how the results came about: programs, inputs, settings and thresholds."""

import re
from collections.abc import Iterator, Sequence

from mspire_py.formats.findings import Findings
from mspire_py.formats.psi_terms import UNLISTED_SOFTWARE, enzyme_term, software_term
from mspire_py.formats.search_settings import (
    DALTON,
    PPM,
    SearchedModification,
    SearchTolerance,
    digestion,
    searched_modifications,
    tolerances,
)
from mspire_py.formats.writer_records import Outgoing, holding, known_modification, tag, term, user_param
from mspire_py.model.masses import C_TERM, N_TERM
from mspire_py.model.scores import SPECTRA_SUFFIX
from mspire_py.model.version import VERSION

_UNITS = {PPM: ("UO:0000169", "parts per million"), DALTON: ("UO:0000221", "dalton")}
_SPECIFICITIES = {
    (N_TERM, False): ("MS:1001189", "modification specificity peptide N-term"),
    (C_TERM, False): ("MS:1001190", "modification specificity peptide C-term"),
    (N_TERM, True): ("MS:1002057", "modification specificity protein N-term"),
    (C_TERM, True): ("MS:1002058", "modification specificity protein C-term"),
}
# The parameters that have elements of their own.
_RESTATED = re.compile(rf"parent mass type|(Parent|Fragment)Tolerance |Threshold no threshold|{SPECTRA_SUFFIX}")
_FASTA = re.compile(r"\.(fasta|fas|faa|fa)\b", re.IGNORECASE)


def software_list(searches: Sequence[Outgoing]) -> str:
    programs = [(f"software_{at}", each.search.engine, each.search.engine_version) for at, each in enumerate(searches)]
    return holding("AnalysisSoftwareList", *(_software(*each) for each in (*programs, ("mspire", "mspire", VERSION))))


def _software(key: str, name: str | None, version: str | None) -> str:
    named = term(*known) if (known := software_term(name)) else term(*UNLISTED_SOFTWARE, name or "not stated")
    return holding("AnalysisSoftware", holding("SoftwareName", named), id=key, name=name, version=version)


def modification_term(site: str, shift: float) -> str:
    known = known_modification(site, shift)
    return term(f"UNIMOD:{known.unimod}", known.name) if known else term("MS:1001460", "unknown modification")


def analyses_and_protocols(searches: Sequence[Outgoing], findings: Findings, *, has_groups: bool) -> str:
    analyses = [
        holding(
            "SpectrumIdentification",
            tag("InputSpectra", "/>", spectraData_ref=f"run_{at}"),
            tag("SearchDatabaseRef", "/>", searchDatabase_ref=f"database_{at}"),
            id=f"analysis_{at}",
            spectrumIdentificationProtocol_ref=f"protocol_{at}",
            spectrumIdentificationList_ref=f"list_{at}",
        )
        for at in range(len(searches))
    ]
    protocols = [
        holding(
            "SpectrumIdentificationProtocol",
            *_protocol(at, each, findings),
            id=f"protocol_{at}",
            analysisSoftware_ref=f"software_{at}",
        )
        for at, each in enumerate(searches)
    ]
    if has_groups:
        lists = (
            tag("InputSpectrumIdentifications", "/>", spectrumIdentificationList_ref=f"list_{at}")
            for at in range(len(searches))
        )
        analyses.append(
            holding(
                "ProteinDetection",
                *lists,
                id="inference",
                proteinDetectionProtocol_ref="grouping",
                proteinDetectionList_ref="groups",
            )
        )
        threshold = holding("Threshold", term("MS:1001447", "prot:FDR threshold", findings.protein_threshold))
        protocols.append(holding("ProteinDetectionProtocol", threshold, id="grouping", analysisSoftware_ref="mspire"))
    return holding("AnalysisCollection", *analyses) + holding("AnalysisProtocolCollection", *protocols)


def _protocol(number: int, outgoing: Outgoing, findings: Findings) -> Iterator[str]:
    search = outgoing.search
    yield holding("SearchType", term("MS:1001083", "ms-ms search"))
    masses = (
        ("MS:1001212", "parent mass type average") if search.average_masses else ("MS:1001211", "parent mass type mono")
    )
    stated = (
        user_param(name, value)
        for name, value in search.parameters.items()
        if isinstance(value, str) and not _RESTATED.match(name)
    )
    yield holding("AdditionalSearchParams", term(*masses), *stated)
    if searched := [each for each in searched_modifications(outgoing) if each.site]:
        yield holding("ModificationParams", *map(_searched, searched))
    enzyme, missed, is_semi = digestion(search.enzyme, search.parameters)
    if enzyme:
        name = holding("EnzymeName", term(*known) if (known := enzyme_term(enzyme)) else user_param(enzyme))
        semi = None if is_semi is None else str(is_semi).lower()
        yield holding(
            "Enzymes", holding("Enzyme", name, id=f"enzyme_{number}", missedCleavages=missed, semiSpecific=semi)
        )
    precursor, fragment = tolerances(search.parameters)
    yield _tolerance("FragmentTolerance", fragment) + _tolerance("ParentTolerance", precursor)
    if findings.threshold is not None:
        # The rules of version 1.1 know only the second term, and mean PSMs by it.
        limits = [
            term(*each, findings.threshold)
            for each in (("MS:1002260", "PSM:FDR threshold"), ("MS:1001448", "pep:FDR threshold"))
        ]
    else:
        limits = [] if findings.filters else [term("MS:1001494", "no threshold")]
    yield holding("Threshold", *limits, *(user_param("filter", each) for each in findings.filters))


def _searched(searched: SearchedModification) -> str:
    site, is_terminal = searched.site, searched.site in (N_TERM, C_TERM)
    rule = _SPECIFICITIES.get((site if is_terminal else searched.terminus, searched.is_of_protein))
    return holding(
        "SearchModification",
        holding("SpecificityRules", term(*rule)) if rule else "",
        modification_term(site, searched.shift),
        fixedMod=str(searched.is_fixed).lower(),
        massDelta=searched.shift,
        residues="." if is_terminal else site,
    )


def _tolerance(element: str, tolerance: SearchTolerance | None) -> str:
    if not tolerance:
        return ""
    above = term("MS:1001412", "search tolerance plus value", tolerance.above, _UNITS[tolerance.unit])
    return holding(
        element, above, term("MS:1001413", "search tolerance minus value", tolerance.below, _UNITS[tolerance.unit])
    )


def inputs(searches: Sequence[Outgoing]) -> str:
    databases, runs = [], []
    for at, each in enumerate(searches):
        name, (file_format, id_format) = each.search.database or "", each.spectra_terms()
        databases.append(
            holding(
                "SearchDatabase",
                holding("FileFormat", term("MS:1001348", "FASTA format")) if _FASTA.search(name) else "",
                holding("DatabaseName", user_param(name or "not stated")),
                id=f"database_{at}",
                location=name,
            )
        )
        formats = (
            holding("FileFormat", term(*file_format)) if file_format else "",
            holding("SpectrumIDFormat", term(*id_format)),
        )
        runs.append(
            holding("SpectraData", *formats, id=f"run_{at}", location=f"{each.search.run}{each.spectra_suffix}")
        )
    return holding("Inputs", *databases, *runs)
