"""The real series that the studies and benchmarks use, and how each is read.

They belong to their providers and are not in this repository. docs/paper.md says where to get the paper's.
"""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import raydiff


@dataclass(frozen=True)
class Real:
    """`options` are keywords of `raydiff.fit`."""

    file: str
    options: dict[str, Any] = field(default_factory=dict)

    def path(self, folder: str | Path) -> Path:
        """The file in `folder`, or in a folder within it."""
        for path in (Path(folder, self.file), *sorted(Path(folder).glob(f"*/{self.file}"))):
            if path.is_file():
                return path
        raise raydiff.InputError(f"{self.file} is not in {folder}. Give the folder that holds it as --data.")

    def read(self, folder: str | Path) -> raydiff.Series:
        return raydiff.read(self.path(folder), **self.options)

    def arguments(self, folder: str | Path) -> list[str]:
        """The file and its options, as the command takes them."""
        flags = {f"--{name.rstrip('_').replace('_', '-')}": value for name, value in self.options.items()}
        return [
            str(self.path(folder)),
            *(f if value is True else f"{f}={value}" for f, value in flags.items()),
        ]

    def with_options(self, **options: Any) -> "Real":
        return Real(self.file, self.options | options)


PAPER = {
    # Federal Reserve Board, from FRED
    "bills": Real("DTB3.csv", {"from_": "1965-01-01", "to": "1995-07-31", "time_unit": "month"}),
    # North Greenland Ice Core Project members (2004), from NOAA
    "ngrip": Real("ngrip2004.txt", {"time_unit": "century"}),
    # International AGN Watch; Peterson et al. (2002)
    "ngc5548": Real("c5100.txt", {"time": 1, "value": 2}),
}
WILD = {
    # Cboe, from FRED
    "vix": Real("fred_VIXCLS.csv"),
    # Deutsche Bundesbank and the ECB
    "usd-eur": Real("bundesbank_usd_eur.csv"),
    # New York Fed, from FRED
    "sofr": Real("fred_SOFR.xlsx"),
    # Jouzel et al. (2007), from NOAA
    "epica": Real("noaa_edc3deuttemp2007.txt", {"time": "Age", "value": "Deuterium"}),
    # Mrk 335, from the ASAS-SN Sky Patrol
    "asas-sn": Real(
        "asassn_Mrk335.csv", {"time": "HJD", "value": "mag", "where": "Filter=g", "duplicates": "mean"}
    ),
    # PLUMED output, from the mlcolvar tutorial
    "plumed": Real("plumed_COLVAR", {"time": "time", "value": "p.y"}),
    # Jhawar et al. (2020), from PyDaddy
    "fish": Real("pydaddy_fish_ectropus.csv", {"value": 1, "dt": 0.12}),
    # Blue Brain Project, from eFEL
    "membrane": Real("efel_vm_95810005.abf.csv", {"dt": 0.1}),
    # Wortel et al. (2021), from celltrackR
    "t-cells": Real("celltrackr_t-cells.txt", {"id": 2, "time": 3, "value": 4}),
}
# These need a part of the model that their options leave out.
MORE = {
    # Zhao et al., XRO; from ECMWF's ORAS5
    "nino": Real("XRO_indices_oras5.nc", {"value": "Nino34", "time_unit": "month"}),
    # Ditlevsen and Ditlevsen (2023); from HadISST
    "amoc": Real("AMOCdata.txt", {"time": "time", "value": "AMOC2", "time_unit": "year"}),
    # North Greenland Ice Core Project members (2004) and Gkinis et al. (2014), as prepared by T. Erhardt
    "ngrip-decades": Real("NGRIP_10yr.csv", {"time": "Age_BP", "value": "d18O"}),
    # Federal Reserve Board, from FRED
    "fed-funds": Real("FEDFUNDS.csv", {"from_": "1963-01-01", "to": "1998-12-31"}),
    # From the R package NPCirc, of Oliveira, Crujeiras and Rodríguez-Casal
    "wind": Real("wind_texas.txt.gz", {"value": "wind.dir", "time_unit": "hour"}),
    # From MSMBuilder's alanine dipeptide data
    "dihedral": Real("alanine_psi.csv"),
}
NOISY = {
    "ngc5548-error": PAPER["ngc5548"].with_options(error=3),
    "ngc5548-error-noise": PAPER["ngc5548"].with_options(error=3, noise=True),
    "asas-sn-error": Real(
        "asassn_Mrk335.csv", {"time": "HJD", "value": "mag", "where": "Filter=g", "error": "mag_err"}
    ),
    "epica-noise": WILD["epica"].with_options(noise=True),
}
NOISY["asas-sn-error-noise"] = NOISY["asas-sn-error"].with_options(noise=True)
REAL = PAPER | WILD | MORE | NOISY
