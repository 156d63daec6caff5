"""A simulated study, written as the tables of other programs. Its truth is the height of each ion in each run."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from helpers import write
from mspire_py.simulate.ions import UNKNOWN

FRAGPIPE_PSM = ["Spectrum", "Peptide", "Assigned Modifications", "Charge", "Retention", "Observed M/Z", "Probability"]


def save(path, table):
    return write(path, pd.DataFrame(table).to_csv(sep="\t", index=False))


def listed_modifications(proforma):
    """As FragPipe writes them."""
    found, position, letter = [], 0, ""
    for at, piece in enumerate(proforma.replace("]", "[").split("[")):
        if at % 2:
            found.append(f"{position}{letter}({float(piece):.4f})" if position else f"N-term({float(piece):.4f})")
        elif piece := piece.strip("-"):
            position, letter = position + len(piece), piece[-1]
    return ", ".join(found)


@dataclass
class Tables:
    psms: pd.DataFrame
    """The top hit of each spectrum."""
    ions: pd.DataFrame
    """Each named ion of each run, as it truly is."""

    @classmethod
    def of(cls, study):
        psms, ions, proteome = [], [], study.proteome
        for run in study.runs:
            for hit, (_, _, expect) in zip(run.hits.hits, run.hits.scores, strict=True):
                if hit.rank == 1:
                    query, form = run.hits.queries[hit.query], hit.peptidoform
                    spectrum = run.name, query.scan, query.charge, query.rt_s, query.precursor_mz
                    psms.append(
                        (*spectrum, form.sequence, form.proforma, ";".join(hit.proteins), 1 / (1 + 20 * expect))
                    )
            own = run.ions
            for at in np.flatnonzero(own.candidate != UNKNOWN):
                form = proteome.candidates[own.candidate[at]].peptidoform
                protein = proteome.proteins[proteome.protein[own.candidate[at]]].accession
                ions.append(
                    (run.name, form.sequence, form.proforma, own.charge[at], protein, own.apex_s[at], own.height[at])
                )
        psms = pd.DataFrame(
            psms, columns=["run", "scan", "charge", "rt_s", "mz", "peptide", "proforma", "proteins", "p"]
        )
        ions = pd.DataFrame(ions, columns=["run", "peptide", "proforma", "charge", "protein", "rt_s", "height"])
        return cls(psms, ions.drop_duplicates(["run", "proforma", "charge"]))

    def fragpipe(self, folder, samples=None, decoys=True):
        """`samples` names the column of combined_ion.tsv that each run goes into."""
        samples = samples or {run: run for run in self.psms.run.unique()}
        psms = self.psms[self.psms.p > 0.5]
        psms = psms if decoys else psms[~psms.proteins.str.startswith("DECOY_")]
        for name, own in psms.groupby(psms.run.map(samples)):
            titles = [f"{row.run}.{row.scan:05}.{row.scan:05}.{row.charge}" for row in own.itertuples()]
            columns = titles, own.peptide, own.proforma.map(listed_modifications), own.charge, own.rt_s, own.mz, own.p
            table = dict(zip(FRAGPIPE_PSM, columns, strict=True))
            first, _, others = own.proteins.str.partition(";").T.to_numpy()
            save(f"{folder}/{name}/psm.tsv", table | {"Protein": first, "Mapped Proteins": others, "Intensity": 7.0})
        keys = ["peptide", "proforma", "charge", "protein"]
        seen = set(zip(psms.run, psms.proforma, psms.charge, strict=True))
        ions = self.ions.assign(sample=self.ions.run.map(samples))
        ions["seen"] = [each in seen for each in zip(ions.run, ions.proforma, ions.charge, strict=True)]
        ions = ions[ions.groupby(keys).seen.transform("any")]
        wide = ions.groupby([*keys, "sample"]).agg({"height": "sum", "rt_s": "first", "seen": "any"}).unstack()
        rows = wide.index.to_frame(index=False)
        table = {
            "Peptide Sequence": rows.peptide,
            "Modified Sequence": rows.proforma,
            "M/Z": 500,
            "Charge": rows.charge,
        }
        table |= {"Assigned Modifications": rows.proforma.map(listed_modifications), "Protein": rows.protein}
        for name in wide["height"]:
            table[f"{name} Apex Retention Time"] = wide["rt_s", name].to_numpy()
            table[f"{name} Intensity"] = wide["height", name].fillna(0).to_numpy()
            table[f"{name} Match Type"] = (
                wide["seen", name].map({True: "MS/MS", False: "MBR"}).fillna("unmatched").to_numpy()
            )
        return save(f"{folder}/combined_ion.tsv", table)

    def diann(self):
        ions = self.ions
        return pd.DataFrame(
            {
                "Run": ions.run,
                "Modified.Sequence": ions.proforma.str.replace("[+15.9949]", "(UniMod:35)"),
                "Precursor.Charge": ions.charge,
                "Protein.Group": ions.protein,
                "Genes": "G" + ions.protein.str.extract(r"(\d+)")[0],
                "RT": ions.rt_s / 60,
                "Precursor.Quantity": ions.height,
                "Q.Value": 0.001,
                "Global.Q.Value": 0.001,
                "Global.PG.Q.Value": 0.001,
            }
        ).reset_index(drop=True)
