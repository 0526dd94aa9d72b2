"""The generators of a power grid."""

from dataclasses import dataclass, field

from .._util.types import Node


@dataclass(frozen=True, kw_only=True)
class Machines:
    """The generators behind a network whose frequencies are power injections, in per unit.

    Attributes
    ----------
    base_mva : float
        The megawatts in one unit of ω.
    output, low, high : dict
        For each bus with a generator in service, by name: its scheduled output Pg and its limits
        Pmin and Pmax, in MW, summed over the bus's generators. A limit may be infinite.
    """

    base_mva: float
    output: dict[Node, float] = field(repr=False)
    low: dict[Node, float] = field(repr=False)
    high: dict[Node, float] = field(repr=False)

    @property
    def buses(self) -> tuple[Node, ...]:
        """The buses that have a generator."""
        return tuple(self.output)
