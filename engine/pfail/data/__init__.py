"""From measurements to a model: fitted laws, form errors, S-N curves and load spectra."""

from pfail.data.fit_result import DistributionFit, FitResult, LawFit
from pfail.data.fitting import fit
from pfail.data.rainflow_counting import RainflowResult, rainflow
from pfail.data.roundness_fit import roundness
from pfail.data.roundness_result import RoundnessResult
from pfail.data.sn_fit import fit_sn
from pfail.data.sn_result import SNResult
from pfail.data.spectrum import Spectrum

__all__ = [
    "DistributionFit",
    "FitResult",
    "LawFit",
    "RainflowResult",
    "RoundnessResult",
    "SNResult",
    "Spectrum",
    "fit",
    "fit_sn",
    "rainflow",
    "roundness",
]
