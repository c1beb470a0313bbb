# The public API. A name in this file is supported for good.

from . import data as data, elements as elements, plots as plots
from .allocation import Allocation as Allocation, allocate as allocate
from .comparison import Comparison as Comparison, compare as compare
from .data import fit as fit, fit_sn as fit_sn, rainflow as rainflow, roundness as roundness
from .driving import Progress as Progress
from .errors import (
    AnalysisError as AnalysisError,
    InputError as InputError,
    Interrupted as Interrupted,
    PfailError as PfailError,
)
from .model.distributions import (
    Exponential as Exponential,
    Gumbel as Gumbel,
    Lognormal as Lognormal,
    Normal as Normal,
    Phase as Phase,
    Rayleigh as Rayleigh,
    Tolerance as Tolerance,
    Triangular as Triangular,
    Uniform as Uniform,
    Weibull as Weibull,
)
from .model.expr import Expr as Expr
from .model.external import call as call
from .model.functions import (
    acos as acos,
    asin as asin,
    at_least as at_least,
    atan as atan,
    atan2 as atan2,
    cos as cos,
    exp as exp,
    hypot as hypot,
    log as log,
    log10 as log10,
    maximum as maximum,
    minimum as minimum,
    sin as sin,
    sqrt as sqrt,
    tan as tan,
    where as where,
)
from .model.law import Distribution as Distribution
from .model.model import Model as Model
from .model.symbols import Parameter as Parameter, Variable as Variable
from .reporting.writing import report as report
from .result import (
    DesignPoint as DesignPoint,
    Estimate as Estimate,
    Output as Output,
    Result as Result,
)
from .running import run as run
from .scenario.loader import load as load, loads as loads
from .sizing.design_result import DesignResult as DesignResult
from .sizing.designing import design as design
from .sizing.sensitivity import sensitivity as sensitivity
from .sizing.sensitivity_result import SensitivityResult as SensitivityResult
from .sizing.sweep_result import SweepResult as SweepResult
from .sizing.sweeping import sweep as sweep
from .storage.kinds import open_run as open_run, resume as resume
from .storage.stored import StoredRun as StoredRun

__version__: str
