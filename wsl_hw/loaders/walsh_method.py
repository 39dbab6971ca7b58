"""What ``wsl`` and ``cascade`` share: from a target to designs, and from the best to loaders."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from wsl_hw.errors import AccuracyError
from wsl_hw.loaders.goal import Goal
from wsl_hw.loaders.loader import Loader
from wsl_hw.loaders.reduction import MOST_WIRES, Reduction, reduce
from wsl_hw.synthesis.design import Demand, Design, exact_cost, wires_of
from wsl_hw.synthesis.phases import RealMethod, with_phases
from wsl_hw.targets import Target

# Routing about doubles the gates of a circuit that does not fit the coupling map.
_ROUTING = 2.0
# Below this infidelity, a ladder that follows the coupling map has no use for SWAPs.
_WORTH_ROUTING = 0.02


@dataclass(frozen=True)
class _Rung:
    reduction: Reduction
    design: Design
    gates: int
    infidelity: float
    overhead: float

    @property
    def loss(self) -> float:
        return self.infidelity + self.overhead


@dataclass(frozen=True)
class WalshMethod:
    """A method, given by how it designs circuits for a real vector and what it says of each."""

    name: str
    design: RealMethod
    notes: Callable[[Design], tuple[str, ...]]
    least_success: Callable[[Target], float] = lambda target: 0.0

    def load(self, target: Target, goal: Goal) -> Loader:
        """Return the cheapest loader found within the goal, or raise `AccuracyError`."""
        demand = self._demand(target, goal, strict=True)
        reduction = reduce(target, goal.infidelity)
        if not demand.met_by(best := reduction.least_infidelity):
            raise AccuracyError(
                f"{self.name} cannot load {target.name} to an infidelity of {goal.infidelity:.3g}: "
                f"that entangles more than its limit of {MOST_WIRES} qubits ({2**MOST_WIRES:,} "
                f"Walsh terms). The best it can reach is {best:.3g}. Ask for more than that with "
                "--infidelity, or use fewer qubits.",
                best,
            )
        rungs = self._rungs(reduction, demand)
        if demand.admits and not any(demand.met_by(rung.infidelity) for rung in rungs):
            rungs = self._rungs(reduction, demand, routed=True)
        good = [rung for rung in rungs if demand.met_by(rung.infidelity)]
        if not good:
            best = min(rung.infidelity for rung in rungs)
            raise AccuracyError(
                f"{self.name} cannot load {target.name} to an infidelity of {goal.infidelity:.3g}. "
                f"The best it reached is {best:.3g}: ask for more than that with --infidelity.",
                best,
            )
        if goal.gate_error:
            return self._loader(min(good, key=lambda rung: rung.loss))
        return self._loader(min(good, key=lambda rung: (rung.gates, -rung.design.success)))

    def ladder(self, target: Target, goal: Goal) -> list[Loader]:
        """Return loaders of rising cost and fidelity, up to the goal or until gates stop paying."""
        demand = self._demand(target, goal, strict=False)
        reduction = reduce(target, max(goal.infidelity, 2 * goal.gate_error))
        rungs = self._rungs(reduction, demand)
        reached = min(rung.infidelity for rung in rungs)
        if demand.admits and reached > max(goal.infidelity, _WORTH_ROUTING * bool(goal.gate_error)):
            rungs += self._rungs(reduction, demand, routed=True)
        front: list[_Rung] = []
        for rung in sorted(rungs, key=lambda r: (r.overhead, r.gates, r.infidelity)):
            if not front or rung.infidelity < front[-1].infidelity:
                front.append(rung)
                if demand.met_by(rung.infidelity):
                    break
        if goal.gate_error:
            limit = 1.25 * min(rung.loss for rung in front) + 2 * goal.gate_error
            while front[-1].loss > limit:
                front.pop()
        return [self._loader(rung) for rung in front]

    def _demand(self, target: Target, goal: Goal, *, strict: bool) -> Demand:
        prices = (goal.gate_error, goal.herald_error)
        return Demand(goal.infidelity, goal.admits, *prices, self.least_success(target), strict)

    def _rungs(self, reduction: Reduction, demand: Demand, *, routed: bool = False) -> list[_Rung]:
        vector, asked = reduction.vector, demand
        if routed:
            asked = replace(demand, admits=None, gate_error=_ROUTING * demand.gate_error)
        rungs = []
        for design in with_phases(vector, asked, self.design):
            gates = design.cost + len(reduction.unfold)
            pairs = {step.wires for step in design.steps if len(step.wires) == 2}
            compiled = gates if demand.fits(pairs) else round(_ROUTING * gates)
            overhead = demand.overhead(compiled, design.success)
            rungs.append(_Rung(reduction, design, gates, design.infidelity(vector), overhead))
        return rungs

    def _loader(self, rung: _Rung) -> Loader:
        design, reduction = rung.design, rung.reduction
        return Loader(
            reduction.circuit(design),
            reduction.target,
            self.name,
            1 - rung.infidelity,
            design.success,
            design.terms,
            self.notes(design),
        )
