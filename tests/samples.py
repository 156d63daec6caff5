"""A small sound file of each format, and a way to put a damaged one through its reader."""

import io
import struct
from contextlib import suppress
from pathlib import Path

import numpy as np
from pyteomics.mass import fast_mass
from scipy.io import netcdf_file

from binary_files import srf, thermo_method
from helpers import PROTON, hit, mzml, pepxml, protxml, query, sequest_params, spectrum, sqt, tsv
from mspire_py import BadFileError
from mspire_py.formats import abundance, topology
from mspire_py.formats.source import Source
from mspire_py.services.ingest.find_files import discover
from mspire_py.services.ingest.stage import Reading, stage

MGF = """CHARGE=2+
COM=a comment
BEGIN IONS
TITLE=r.12.12.3 File:"r.raw"
PEPMASS=500.25 1234.5
CHARGE=3+
RTINSECONDS=61.5
SEQ=PEPTIDE
100.5 10
200.25\t30
END IONS

# a remark
BEGIN IONS
PEPMASS=600.5
SCANS=15
END IONS
"""
MS1 = "H\tExtractor\tMakeMS2\nS\t1\t1\nI\tRTime\t1.5\n400 7\n"
MS2 = "H\tExtractor\tMakeMS2\nS\t2\t2\t500.5\nI\tRTime\t1.6\nI\tBPI\t30\nZ\t2\t999.99\n100 10\n200 30\n"
OXIDISED = fast_mass("PEPMK") + 15.9949
OUT = f"""
 r.0012.0012.2.out
 SEQUEST v.27 (rev. 12), (c) 1993
 (M+H)+ mass = {OXIDISED + PROTON:.4f} ~ 3.0000 (+2), fragment tol = 0.0, MONO/MONO
 (M* +15.9949) Enzyme:Trypsin (2)

  #   Rank/Sp    (M+H)+   deltCn   XCorr    Sp     Ions  Reference  Peptide
 ---  -------  ---------  ------  ------   ----    ----  ---------  -------
  1.   1 /  3  {OXIDISED + PROTON:.4f}  0.0000  2.5000   600.0  7/8  P1  +1  K.PEPM*K.A
        P2 a second protein
  2.   2 / 17  {fast_mass("PEPFK") + PROTON:.4f}  0.4000  1.5000   200.0  4/8  DECOY_P3  R.PEPFK.-

"""
MZID = """<MzIdentML xmlns="http://psidev.info/psi/pi/mzIdentML/1.2" version="1.2.0"><SequenceCollection>
<DBSequence id="s1" accession="P1"/><DBSequence id="s2" accession="untagged"/>
<Peptide id="p1"><PeptideSequence>PEPMK</PeptideSequence>
<Modification location="0" monoisotopicMassDelta="42.010565"/>
<Modification location="4"><cvParam accession="UNIMOD:35" name="Oxidation"/></Modification></Peptide>
<Peptide id="p2"><PeptideSequence>PEPFK</PeptideSequence></Peptide>
<PeptideEvidence id="e1" peptide_ref="p1" dBSequence_ref="s1" pre="K" post="A" isDecoy="false"/>
<PeptideEvidence id="e2" peptide_ref="p2" dBSequence_ref="s2" isDecoy="true"/></SequenceCollection>
<DataCollection><Inputs><SpectraData id="d" location="C:\\data\\r.mzML"/></Inputs><AnalysisData>
<SpectrumIdentificationList id="l"><SpectrumIdentificationResult id="r1" spectrumID="scan=12" spectraData_ref="d">
<SpectrumIdentificationItem id="i1" rank="1" chargeState="2" experimentalMassToCharge="330.1" peptide_ref="p1">
<PeptideEvidenceRef peptideEvidence_ref="e1"/><userParam name="own" value="4.5"/></SpectrumIdentificationItem>
<SpectrumIdentificationItem id="i2" rank="2" chargeState="2" experimentalMassToCharge="330.1" peptide_ref="p2">
<PeptideEvidenceRef peptideEvidence_ref="e2"/><userParam name="own" value="1"/></SpectrumIdentificationItem>
<cvParam accession="MS:1000016" name="scan start time" value="2" unitAccession="UO:0000031" unitName="minute"/>
</SpectrumIdentificationResult></SpectrumIdentificationList></AnalysisData></DataCollection></MzIdentML>"""
DUAL_PUMP = """MS Pump gradient table:

No. Time  A%    B%    C%    D%    µl/min
0   0.00  95    5     0     0     38
1   120.0060    40    0     0     40

"""
SURVEYOR = (
    "Gradient Program:\n\n  No.  Time  Flow  A  B  C  D\n  1  0.00  200  95  5  0  0\n  2  61.0  200  55  45  0  0"
)


def _table(*rows):
    return tsv(*(row.split() for row in rows))


def _cells(*rows):
    return tsv(*(row.split("|") for row in rows))


def _andi():
    out = io.BytesIO()
    with netcdf_file(out, "w") as file:
        columns = {"scan_acquisition_time": [1.0, 2], "scan_index": [0, 2], "point_count": [2, 1]}
        for name, values in (columns | {"mass_values": [100.0, 200, 150], "intensity_values": [1.0, 2, 3]}).items():
            file.createDimension(f"{name}_number", len(values))
            file.createVariable(name, "d" if isinstance(values[0], float) else "i", [f"{name}_number"])[:] = values
        file.flush()
        return out.getvalue()


_MODIFIED = '<modification_info><mod_aminoacid_mass position="4" mass="147.0354"/></modification_info>'
_DATA = '<data precision="32" endian="big" length="1">QsgAAA==</data>'
SAMPLES = {
    "r.mzML": mzml(spectrum(), spectrum("scan=2", 2, 61, 500.5)),
    "r.mzXML": '<mzXML><msRun><scan num="1" msLevel="2" peaksCount="1" retentionTime="PT1.5S">'
    '<precursorMz precursorCharge="2">500.5</precursorMz><peaks '
    'precision="32">QsgAAD+AAAA=</peaks></scan></msRun></mzXML>',
    "r.mzData": '<mzData><spectrum id="1"><spectrumSettings><spectrumInstrument msLevel="1">'
    '<cvParam name="TimeInMinutes" value="2"/></spectrumInstrument></spectrumSettings>'
    f"<mzArrayBinary>{_DATA}</mzArrayBinary><intenArrayBinary>{_DATA}</intenArrayBinary></spectrum></mzData>",
    "r.mgf": MGF,
    "r.ms2": MS2,
    "r.1.1.2.dta": "1001.5 2\n100 1\n200.5 3\n",
    "r.cdf": _andi(),
    "r.lmata": "2\n1 2\n3\n400 401 402\n1 2 3\n4 5 6\n",
    "r.lmat": struct.pack("<i2fi3f", 2, 1, 2, 3, 400, 401, 402) + np.arange(6, dtype="<f4").tobytes(),
    "spot.txt": "mz intensity\n100.1 5\n100.2 7\n",
    "r.pep.xml": pepxml(
        query(5, hit("PEPMK", "P1;P2", inside=_MODIFIED, shift=15.9949), hit("EPPK", "DECOY_P", 2), time=9)
    ),
    "r.mzid": MZID,
    "r.mzTab": _table(
        "MTD mzTab-version 1.0.0",
        "MTD ms_run[1]-location file:///r.mzML",
        "MTD psm_search_engine_score[1] [,,xcorr,]",
        "PSH sequence PSM_ID accession search_engine_score[1] modifications charge exp_mass_to_charge spectra_ref",
        "PSM PEPMK 1 P1 2.5 4-UNIMOD:35 2 309.15 ms_run[1]:scan=5",
    ),
    "r.sqt": sqt((1, 309.15, ("K.PEPM*K.A", OXIDISED, 2.5, "P1"), ("K.EPC[160]K.-", 532.23, 1, "DECOY_P2"))),
    "r.pin": _table(
        "SpecId Label ScanNr ExpMass CalcMass Xcorr Charge2 Peptide Proteins",
        "r_5_2_1 1 5 617.3 617.296 2 1 K.PEPM[16]K.A P1 P2",
    ),
    "r.pout": _table(
        "PSMId score q-value posterior_error_prob peptide proteinIds",
        "r_12_2_1 1.5 0.01 0.02 K.PEPM[UNIMOD:35]K.A P1 P2",
    ),
    "r.sage.tsv": _table(
        "psm_id peptide proteins filename scannr rank label expmass calcmass charge rt hyperscore",
        "1 PEPM[+15.9949]K P1;P2 r.mzML scan=12 1 1 616.29 616.289 2 1.5 40",
    ),
    "psm.tsv": _cells(
        "Spectrum|Peptide|Charge|Retention|Probability|Intensity|Assigned Modifications|Protein|Mapped Proteins",
        "r.00012.00012.2|PEPMK|2|90|0.99|500|4M(15.9949)|P1|P2",
    ),
    "msms.txt": _cells(
        "Raw file|Scan number|Modified sequence|Charge|Mass|Retention time|Proteins|PEP|Delta score|Reverse",
        "r|12|_PEPM(Oxidation (M))K_|2|616.289|1.5|P1;P2|0.001|40|",
    ),
    "r.psmtsv": _cells(
        "File Name|Scan Number|Scan Retention Time|Precursor Charge|Score|Full Sequence|"
        "Monoisotopic Mass|Accession|Decoy",
        "r|12|1.5|2.00000|14.2|PEPM[Common Variable:Oxidation on M]K|616.289|P1/P2|N",
    ).replace("/", "|"),
    "r.mokapot.txt": _cells(
        "spectrum_id|peptide|is_target|run|retention_time|mokapot score|mokapot PEP|protein_list",
        "scan=12|PEPM[+15.9949]K|True|r|1.5|3|0.01|['P1', 'P2']",
    ),
    "combined_ion.tsv": _cells(
        "Peptide Sequence|Modified Sequence|M/Z|Charge|Assigned Modifications|Protein|Mapped Proteins|"
        "r Apex Retention Time|r Intensity|s Intensity|r Match Type|s Match Type",
        "PEPMK|PEPM[15.9949]K|309.15|2|4M(15.9949)|P1|P2|90|500|0.0|MS/MS|unmatched",
    ),
    "evidence.txt": _cells(
        "Modified sequence|Proteins|Type|Raw file|Charge|m/z|Retention time|Retention length|PEP|Intensity|id",
        "_PEPM(ox)K_|P1;P2|MULTI-MSMS|r|2|309.152|1.5|0.2|0.001|500|0",
    ),
    "lfq.tsv": _cells(
        "peptide|charge|proteins|q_value|score|spectral_angle|r.mzML", "PEPM[+15.9949]K|2|P1;P2|0.001|0.8|0.9|500"
    ),
    "report.tsv": _cells(
        "File.Name|Run|Protein.Group|Modified.Sequence|Precursor.Charge|Q.Value|Precursor.Quantity|RT|PEP",
        "D:\\r.raw|r|P1;P2|PEPM(UniMod:35)K|2|0.001|500|1.5|0.01",
    ),
    "sn.tsv": _cells(
        "R.FileName|R.Condition|PG.ProteinGroups|EG.ModifiedSequence|FG.Charge|FG.Quantity|EG.ApexRT|EG.IsDecoy",
        "r|Not Defined|P1;P2|_PEPM[Oxidation (M)]K_|2|500|1.5|False",
    ),
    "msstats.csv": "ProteinName,PeptideSequence,PrecursorCharge,Condition,BioReplicate,Run,Fraction,Intensity\n"
    "P1;P2,PEPM(Oxidation)K,2,A,1,r,1,500\nP1;P2,AAK,2,A,1,r,1,NA\n",
    "r.xml": "<sequestresults><modifications>(M* +15.99490)</modifications><protein><reference>P1 "
    "a</reference><peptide>"
    "<file>r, 12</file><sequence>K.PEPM*K.A</sequence><mass>617.296</mass><charge>2</charge><xcorr>2</xcorr>"
    "</peptide></protein></sequestresults>",
    "r.12.12.2.out": OUT,
    "r.srf": srf(2, (7, 2, 617.3, [(100.5, 10.0)], [("K.PEPM*K.A", 617.296, 3.0, "P1 a", "P2")])),
    "r.prot.xml": protxml(("P1;P2", 0.9), ("DECOY_P3", 0.1)),
    "sequest.params": sequest_params(),
    "r.meth": thermo_method("LegacyDualPump", DUAL_PUMP),
    "p.fasta": ">P1 a protein\nMKVLLA\n>DECOY_P1\nALLVKM*\n",
    "design.tsv": _table("run condition replicate fraction role", "a ill 1 1 sample", "b well 2 1 blank"),
    "channels.tsv": _table(
        "run channel plex condition role", "a 126 1 pool reference", "a 127N 1 ill sample", "b heavy 2 ill sample"
    ),
    "tmt.sdrf.tsv": tsv(
        ("source name", "characteristics[pooled sample]", "comment[data file]", "comment[label]", "factor value[x]"),
        ("pool", "pooled", "a.raw", "TMT126", "none"),
        ("one", "not pooled", "a.raw", "NT=TMT127N;AC=PRIDE:0000519", "ill"),
    ),
    "x.sdrf.tsv": tsv(
        ("source name", "comment[data file]", "comment[fraction identifier]"), ("s", "a.raw", 1), ("s", "b.raw", 2)
    ),
    "features.tsv": _table("mz rt_s intensity charge peptide fragments", "500.25 61 1e5 2 PEPM[+16]K 175.1:24;288.2:9"),
    "allPeptides.txt": _table(
        "Raw_file m/z Retention_time Retention_length Intensity Charge Modified_sequence PEP",
        "r 309.15 1 1 5 2 _PEPM(ox)K_ 0.1",
    ),
    "r.featureXML": '<featureMap><featureList><feature id="f_1"><position dim="0">61</position><position dim="1">500.25'
    "</position><intensity>5</intensity><charge>2</charge><PeptideIdentification><PeptideHit "
    'score="1" sequence="PEPM(Oxidation)K"/></PeptideIdentification></feature></featureList></featureMap>',
    "abundance.tsv": _table("protein ppm", "P1 1.5", "P2 20"),
    "topology.txt": "# P1 Length: 90\n# P1 Number of predicted TMHs: 2\n",
}
SAMPLES = {name: each.encode() if isinstance(each, str) else each for name, each in SAMPLES.items()}


def is_accepted(name, content):
    """Whether it gets as far as the store. Anything but a refusal is raised."""
    Path(name).write_bytes(content)
    with suppress(BadFileError):
        if name == "abundance.tsv":
            return bool(list(abundance.read(Source(Path(name)))))
        if name == "topology.txt":
            return bool(list(topology.read(Source(Path(name)))[1]))
        return any(stage(each, Reading(), Path("spool"), {}) for each in discover([Path(name)]).files)
    return False
