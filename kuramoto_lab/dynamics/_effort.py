"""What each input must deliver to stay where it is pinned."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from .._util.errors import name_list
from .._util.report import Report, counted
from .._util.types import Node
from ..model._machines import Machines
from ..model._network import Network, require_network, wiring
from ._equilibrium import equilibrium

_MOST_SHOWN = 30
_ROUNDING_MW = 1e-6


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class SteadyEffort(Report):
    """The result of `steady_effort`; ``effort[name]`` gives one input's.

    Attributes
    ----------
    efforts : dict
        What each input adds to its own ω once the network has locked, by name. It is in MW if
        the network has `machines`, and otherwise in the units of ω.
    machines : Machines or None
    """

    efforts: dict[Node, float]
    machines: Machines | None

    def __getitem__(self, name: Node) -> float:
        return {str(node): effort for node, effort in self.efforts.items()}[str(name)]

    @property
    def outputs(self) -> dict[Node, float]:
        """For a power grid: what each input must generate in all, in MW. Otherwise empty."""
        if self.machines is None:
            return {}
        scheduled = self.machines.output
        return {name: scheduled.get(name, 0.0) + extra for name, extra in self.efforts.items()}

    @property
    def beyond_limits(self) -> tuple[Node, ...]:
        """The inputs whose output lies outside Pmin to Pmax. Without a machine both are 0."""
        return tuple(
            name
            for name, output in self.outputs.items()
            for low, high in [self._limits(name)]
            if not low - _ROUNDING_MW <= output <= high + _ROUNDING_MW
        )

    @property
    def warning(self) -> str | None:
        """`beyond_limits` in a sentence, if there are any."""
        if not (names := self.beyond_limits):
            return None
        return (
            f"{len(names):,} of {counted(len(self.efforts), 'input')} would need an output that "
            f"no machine there can give (outside Pmin to Pmax): {name_list(names)}."
        )

    @property
    def summary(self) -> str:
        """The efforts on one line, the largest first."""
        unit = "" if self.machines is None else " MW"
        return name_list(f"{name}: {self._amount(name)}{unit}" for name in self._largest_first())

    def _limits(self, name: Node) -> tuple[float, float]:
        assert self.machines is not None
        return self.machines.low.get(name, 0.0), self.machines.high.get(name, 0.0)

    def _amount(self, name: Node) -> str:
        return format(self.efforts[name], "+z.4g" if self.machines is None else "+z,.1f")

    def _largest_first(self) -> list[Node]:
        return sorted(self.efforts, key=lambda name: -float(f"{abs(self.efforts[name]):.9g}"))

    def _headline(self) -> str:
        unit = "the units of ω" if self.machines is None else "MW"
        return f"Steady effort of {counted(len(self.efforts), 'input')}, in {unit}"

    def _rows(self) -> list[tuple[str, str]]:
        names, outputs, rows = self._largest_first(), self.outputs, []
        for name in names[:_MOST_SHOWN]:
            text = self._amount(name)
            if self.machines is not None and name in self.machines.output:
                low, high = self._limits(name)
                text += f", for an output of {outputs[name]:z,.1f} (limits {low:,g} to {high:,g})"
            elif self.machines is not None:
                text += ", at a bus without a machine"
            rows.append((str(name), text))
        if len(names) > _MOST_SHOWN:
            rows.append(("…", f"and {len(names) - _MOST_SHOWN:,} smaller ones"))
        return rows + ([("warning", self.warning)] if self.warning else [])


def steady_effort(
    network: Network, inputs: Iterable[Node], *, frequency: float = 0.0
) -> SteadyEffort:
    """What each input must deliver, for ever, to hold its phase at the `equilibrium`.

    An input a stays put only if a controller adds ``d_a ω₀ − ω_a + Σ K_ua sin(θ_a − θ_u)`` to its
    ω. In a power grid that is power. During the transient it can be more.

    Parameters
    ----------
    network, inputs, frequency
        As in `equilibrium`. With frequency intervals, the midpoints are used.

    References
    ----------
    F. Dörfler, M. Chertkov and F. Bullo, "Synchronization in complex oscillator networks and
    smart grids", 2013, for the balance of flows. https://doi.org/10.1073/pnas.1212134110

    Examples
    --------
    One input absorbs the surplus of the whole network:

    >>> import kuramoto_lab as kl
    >>> pair = kl.Network.from_edges([("a", "b")], omega=[0.1, 0.3])
    >>> round(kl.steady_effort(pair, ["a"])["a"], 6)
    -0.4
    """
    pinned = require_network(network).mask(inputs)
    names = network.names(pinned)
    phases = network.per_node(equilibrium(network, names, frequency=frequency))
    pull = wiring(network).incoming @ np.sin(phases)
    efforts = (network.damping * frequency - network.omega - pull)[pinned]
    if network.machines is not None:
        efforts *= network.machines.base_mva
    return SteadyEffort(
        efforts=dict(zip(names, efforts.tolist(), strict=True)), machines=network.machines
    )
