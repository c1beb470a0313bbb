"""The parts that several methods share."""

from pfail.methods.common.analytic import Solution
from pfail.methods.common.blas import serial_blas
from pfail.methods.common.multinormal import Polytope, contributions
from pfail.methods.common.pilot import pilot_sample
from pfail.methods.common.study import Plan, Study, progress_to, sample_limit
