"""Writes mzIdentML 1.1. The format lists peptides before results, so the hits are gone through twice."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from math import isnan
from typing import NamedTuple

from mspire_py.formats import mzid_protocols
from mspire_py.formats.findings import Findings, ProteinGroup
from mspire_py.formats.mzid_protocols import modification_term
from mspire_py.formats.writer_records import (
    Q_VALUE,
    SECOND,
    Outgoing,
    Scored,
    holding,
    known_modification,
    sites_of,
    tag,
    term,
    user_param,
)
from mspire_py.model.masses import mz_of
from mspire_py.model.peptidoform import residues_of
from mspire_py.model.records import Hit, Protein, Query
from mspire_py.model.scores import known_score

_VOCABULARIES = (
    ("MS", "PSI-MS", "http://purl.obolibrary.org/obo/ms/psi-ms.obo"),
    ("UNIMOD", "UNIMOD", "http://www.unimod.org/obo/unimod.obo"),
    ("UO", "Unit Ontology", "http://purl.obolibrary.org/obo/uo.obo"),
)
# Unimod has these cyclisations of the first residue as modifications of the terminus.
_CYCLISATIONS = (26, 27, 28, 385)
_ANY_SCORE = "MS:1001143", "PSM-level search engine specific statistic"
_SCORE_TERMS = {
    "expect": ("MS:1002353", "PSM-level e-value"),
    "SpecEValue": ("MS:1002052", "MS-GF:SpecEValue"),
    "percolator_score": ("MS:1001492", "percolator:score"),
    "ionscore": ("MS:1001171", "Mascot:score"),
    "hyperscore": ("MS:1001331", "X!Tandem:hyperscore"),
    "xcorr": ("MS:1001155", "SEQUEST:xcorr"),
}


class _Evidence(NamedTuple):
    proforma: str
    protein: str
    before: str | None
    after: str | None
    is_decoy: bool


class _Catalogue:
    """Numbers the peptides and proteins of the hits, and their pairings."""

    def __init__(self, searches: Sequence[Outgoing], findings: Findings) -> None:
        self.evidence: dict[_Evidence, int] = {}
        self.peptides: dict[str, int] = {}
        self.proteins: dict[str, tuple[int, int]] = {}
        """With the first search that has it."""
        self.support: dict[tuple[str, bool], dict[int, list[str]]] = defaultdict(lambda: defaultdict(list))
        """By protein and decoy flag, and then by evidence: the ids of the hits within the threshold."""
        for at, outgoing in enumerate(searches):
            for number, (_, hits) in enumerate(outgoing.spectra()):
                for place, scored in enumerate(hits):
                    self.peptides.setdefault(scored.hit.peptidoform.proforma, len(self.peptides))
                    for key in _evidence_of(scored.hit):
                        own = self.evidence.setdefault(key, len(self.evidence))
                        self.proteins.setdefault(key.protein, (len(self.proteins), at))
                        if findings.groups and findings.is_within_threshold(scored):
                            self.support[key.protein, key.is_decoy][own].append(f"item_{at}_{number}_{place}")

    def supported(self, group: ProteinGroup, members: list[str]) -> list[str]:
        return [each for each in members if (each, group.is_decoy) in self.support]


def write(searches: Sequence[Outgoing], findings: Findings) -> Iterator[str]:
    if findings.threshold is None:
        searches[0].warn(
            "with no q-values every hit is marked as passing, as the standard demands. Run mspire fir first"
        )
    yield '<?xml version="1.0" encoding="UTF-8"?>\n'
    created = f"{datetime.now():%Y-%m-%dT%H:%M:%S}"
    yield tag(
        "MzIdentML", xmlns="http://psidev.info/psi/pi/mzIdentML/1.1", id="mspire", version="1.1.0", creationDate=created
    )
    yield holding("cvList", *(tag("cv", "/>", id=key, fullName=name, uri=uri) for key, name, uri in _VOCABULARIES))
    yield mzid_protocols.software_list(searches)
    catalogue = _Catalogue(searches, findings)
    groups = [each for each in findings.groups if catalogue.supported(each, each.leading)]
    yield from _sequences(catalogue, findings.sequences(catalogue.proteins))
    yield mzid_protocols.analyses_and_protocols(searches, findings, has_groups=bool(groups))
    yield f"<DataCollection>\n{mzid_protocols.inputs(searches)}<AnalysisData>\n"
    for at, outgoing in enumerate(searches):
        yield tag("SpectrumIdentificationList", id=f"list_{at}")
        for number, (query, hits) in enumerate(outgoing.spectra()):
            yield holding(
                "SpectrumIdentificationResult",
                *(
                    _item(f"item_{at}_{number}_{place}", query, each, outgoing, catalogue, findings)
                    for place, each in enumerate(hits)
                ),
                term("MS:1000796", "spectrum title", query.title),
                term("MS:1000797", "peak list scans", query.scan),
                term("MS:1000016", "scan start time", query.rt_s, SECOND),
                id=f"result_{at}_{number}",
                spectrumID=outgoing.id_of(query)
                or (f"scan={query.scan}" if query.scan is not None else query.title or f"index={number}"),
                spectraData_ref=f"run_{at}",
            )
        yield "</SpectrumIdentificationList>\n"
    if groups:
        yield tag("ProteinDetectionList", id="groups")
        yield from (_group(number, each, catalogue, findings) for number, each in enumerate(groups))
        yield term("MS:1002404", "count of identified proteins", sum(map(findings.accepts_group, groups)))
        yield "</ProteinDetectionList>\n"
    yield "</AnalysisData>\n</DataCollection>\n</MzIdentML>\n"


def _evidence_of(hit: Hit) -> list[_Evidence]:
    before, after = (
        each if each and (each.isalpha() or each == "-") else None for each in (hit.previous_residue, hit.next_residue)
    )
    return [
        _Evidence(hit.peptidoform.proforma, name, before, after, bool(hit.flagged_decoy))
        for name in hit.proteins or ["unnamed"]
    ]


def _sequences(catalogue: _Catalogue, stored: Mapping[str, Protein]) -> Iterator[str]:
    yield "<SequenceCollection>\n"
    sequences = {name: each.sequence for name, each in stored.items() if re.fullmatch("[A-Z]+", each.sequence)}
    for name, (number, search) in catalogue.proteins.items():
        sequence = sequences.get(name)
        yield holding(
            "DBSequence",
            f"<Seq>{sequence}</Seq>\n" if sequence else "",
            term("MS:1001088", "protein description", stored[name].description if name in stored else None),
            id=f"protein_{number}",
            accession=name,
            length=sequence and len(sequence),
            searchDatabase_ref=f"database_{search}",
        )
    yield from (_peptide(number, proforma) for proforma, number in catalogue.peptides.items())
    for each, number in catalogue.evidence.items():
        yield tag(
            "PeptideEvidence",
            "/>",
            id=f"evidence_{number}",
            peptide_ref=f"peptide_{catalogue.peptides[each.proforma]}",
            dBSequence_ref=f"protein_{catalogue.proteins[each.protein][0]}",
            **_place(each, sequences.get(each.protein, "")),
            isDecoy=str(each.is_decoy).lower(),
        )
    yield "</SequenceCollection>\n"


def _place(evidence: _Evidence, protein: str) -> dict[str, object]:
    """A search states the neighbours in one protein only, so where the sequence is known, they come from it."""
    peptide, before, padded = residues_of(evidence.proforma), evidence.before or "", f"-{protein}-"
    flanked = padded.find(before + peptide + (evidence.after or ""))
    if (start := flanked + len(before) if flanked >= 0 else padded.find(peptide)) < 0:
        return {"pre": evidence.before, "post": evidence.after}
    end = start + len(peptide) - 1
    return {"start": start, "end": end, "pre": padded[start - 1], "post": padded[end + 1]}


def _peptide(number: int, proforma: str) -> str:
    sites, parts = sites_of(proforma), [f"<PeptideSequence>{residues_of(proforma)}</PeptideSequence>\n"]
    for position, site, shift in (*sites.shifts, *((None, "", shift) for shift in sites.unlocalised)):
        residue, known = site if site.isupper() else None, known_modification(site, shift)
        parts.append(
            holding(
                "Modification",
                modification_term(site, shift),
                location=0 if position == 1 and known and known.unimod in _CYCLISATIONS else position,
                residues=residue,
                monoisotopicMassDelta=shift,
            )
        )
    parts += [
        holding("Modification", term("MS:1001460", "unknown modification", label), location=at)
        for at, label in sites.labels
    ]
    return holding("Peptide", *parts, id=f"peptide_{number}")


def _item(key: str, query: Query, scored: Scored, outgoing: Outgoing, catalogue: _Catalogue, findings: Findings) -> str:
    hit, (_, proforma, mass) = scored.hit, scored.hit.peptidoform
    parts = [
        tag("PeptideEvidenceRef", "/>", peptideEvidence_ref=f"evidence_{catalogue.evidence[each]}")
        for each in _evidence_of(hit)
    ]
    # Some programs read only scores that have a term.
    main = scored.scores.get(outgoing.main_score or "")
    known = None if main is None else known_score(outgoing.main_score or "")
    parts.append(term(*_SCORE_TERMS.get(known.name if known else "", _ANY_SCORE), "" if main is None else main))
    parts.append(term("MS:1002354", "PSM-level q-value", scored.scores.get(Q_VALUE)))
    return holding(
        "SpectrumIdentificationItem",
        *parts,
        *(user_param(name, value) for name, value in (scored.scores | scored.texts).items() if name != Q_VALUE),
        id=key,
        rank=hit.rank or 0,
        chargeState=query.charge or 0,
        peptide_ref=f"peptide_{catalogue.peptides[proforma]}",
        experimentalMassToCharge=query.precursor_mz or 0,
        calculatedMassToCharge=mz_of(mass, query.charge) if query.charge and not isnan(mass) else None,
        passThreshold=str(findings.accepts(scored)).lower(),
    )


def _group(number: int, group: ProteinGroup, catalogue: _Catalogue, findings: Findings) -> str:
    is_accepted, members = findings.accepts_group(group), []
    for place, name in enumerate(catalogue.supported(group, [*group.leading, *group.contained])):
        peptides = (
            holding(
                "PeptideHypothesis",
                *(tag("SpectrumIdentificationItemRef", "/>", spectrumIdentificationItem_ref=each) for each in items),
                peptideEvidence_ref=f"evidence_{evidence}",
            )
            for evidence, items in catalogue.support[name, group.is_decoy].items()
        )
        leads = name in group.leading
        members.append(
            holding(
                "ProteinDetectionHypothesis",
                *peptides,
                term("MS:1002401", "leading protein") if leads else term("MS:1002402", "non-leading protein"),
                "" if place else term("MS:1002403", "group representative"),
                id=f"member_{number}_{place}",
                dBSequence_ref=f"protein_{catalogue.proteins[name][0]}",
                passThreshold=str(is_accepted and leads).lower(),
            )
        )
    return holding(
        "ProteinAmbiguityGroup",
        *members,
        term("MS:1002415", "protein group passes threshold", str(is_accepted).lower()),
        term("MS:1002373", "protein group-level q-value", group.q_value),
        id=f"group_{number}",
    )
