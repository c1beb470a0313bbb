"""The structure of a limit state in standard normal space. `compiler/limit_state` evaluates it."""

from pfail.model import derivative, margins
from pfail.model.graph import Node
from pfail.model.model import Model
from pfail.model.transformation import Transformation

_MOST_BOUNDARIES = 32


class LimitStateStructure:
    """The structure of a condition, whatever the parameters are.

    `branches` lists indices into `comparisons`, and is None if there would be too many.
    `boundaries` are the branches in which an operation is outside its domain, or beyond a pole.
    `kinks` are those that are left in the comparisons, as there were too many to split.
    """

    def __init__(self, model: Model, condition: Node) -> None:
        self.condition = condition
        self.transformation = Transformation(model, "normal", [condition])
        found, boundaries = margins.branches(condition), margins.domain_boundaries([condition])
        whole = [margins.comparisons(condition)] if found is None else found
        self.comparisons = list(dict.fromkeys(c for b in (*whole, *boundaries) for c in b))
        index = {comparison: i for i, comparison in enumerate(self.comparisons)}
        self.branches = None if found is None else [[index[c] for c in b] for b in found]
        self.boundaries = [[index[c] for c in branch] for branch in boundaries[:_MOST_BOUNDARIES]]
        self._skipped_boundaries = len(boundaries) - len(self.boundaries)
        differences = [margins.difference(c) for c in self.comparisons]
        self.margins = self.transformation.express(differences)
        self.opaque = derivative.is_opaque(self.margins)
        self.kinks = margins.kinks({c for branch in whole for c in branch})

    @property
    def is_split(self) -> bool:
        """Whether the branches are all listed, and all smooth."""
        return self.branches is not None and not self.kinks

    def boundary_notes(self) -> list[str]:
        skipped = self._skipped_boundaries
        return [
            f"Design points were sought on only {_MOST_BOUNDARIES} of the "
            f"{_MOST_BOUNDARIES + skipped} boundaries where a root, logarithm or divisor may fail."
        ] * bool(skipped)
