"""From a model's graph to kernels."""

from pfail.compiler.evaluation_count import counted_evaluations, note_evaluations
from pfail.compiler.kernel import Kernel
from pfail.compiler.limit_state import LimitState
from pfail.compiler.lower import Compiled, compile_nodes
