"""From measurements to a model: fitted laws, form errors, S-N curves and load spectra."""

from pfail.data.counting import RainflowResult, rainflow
from pfail.data.fit_result import FitResult, LawFit
from pfail.data.fitting import fit
from pfail.data.form_result import RoundnessResult
from pfail.data.form_survey import roundness
from pfail.data.sn_curve import fit_sn
from pfail.data.sn_result import SNResult
from pfail.data.spectrum import Spectrum

__all__ = [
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
