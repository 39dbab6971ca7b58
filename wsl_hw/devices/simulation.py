"""Samples a job on a vendor's simulator without simulating anything twice.

The circuits of a job share a loader and differ in their last one-qubit gates. So each circuit is
cut into blocks of entangled qubits and one tail per qubit; the vendor's engine gives the state of
each distinct block and the effect of each distinct tail, and the shots are drawn here, from a seed.
Noise must be local to each gate's qubits, as it is in both vendors' models.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.circuit import Instruction, Qubit

from wsl_hw import progress
from wsl_hw.devices.protocol import Counts, Job
from wsl_hw.errors import InputError

Step = tuple[Instruction, tuple[int, ...]]
Sampler = Callable[[Job, np.random.SeedSequence], list[Counts]]


class Engine(Protocol):
    """A vendor's simulator, with the noise of one device."""

    max_qubits: int

    def state(self, block: QuantumCircuit, qubits: Sequence[int]) -> NDArray[Any]:
        """Run ``block`` from |0...0>, wire i being physical qubit ``qubits[i]``.

        Returns a state vector or a density matrix, with wire 0 as the least significant bit.
        """

    def effect(self, tail: QuantumCircuit, qubit: int) -> NDArray[Any]:
        """Return the 2x2 matrix E with Tr(E rho) the chance of reading 1 after ``tail``.

        ``tail`` has one wire, may be empty and holds no measurement. E includes the noise of its
        gates and of the readout of physical qubit ``qubit``.
        """


@dataclass(frozen=True)
class _Block:
    qubits: tuple[int, ...]
    steps: list[Step]
    tails: list[list[Step]]
    clbits: list[int | None]


def is_dynamic(circuit: QuantumCircuit) -> bool:
    """Whether the circuit resets, branches, or uses a qubit again after measuring it."""
    measured: set[Qubit] = set()
    for op in circuit.data:
        if op.name == "barrier":
            continue
        if op.is_control_flow() or op.name == "reset" or (measured and measured & {*op.qubits}):
            return True
        if op.name == "measure":
            measured.add(op.qubits[0])
    return False


def connected_qubits(links: Iterable[Sequence[int]]) -> list[tuple[int, ...]]:
    """Group the qubits that ``links`` join, directly or not.

    >>> connected_qubits([(0, 4), (2,), (4, 1)])
    [(0, 1, 4), (2,)]
    """
    group: dict[int, frozenset[int]] = {}
    for link in {tuple(link) for link in links}:
        merged = frozenset(link).union(*(group.get(q, ()) for q in link))
        group.update(dict.fromkeys(merged, merged))
    return sorted({tuple(sorted(members)) for members in group.values()})


def tally(bits: NDArray[np.uint8]) -> Counts:
    """Count the rows of a shots x bits array, column i being classical bit i."""
    text = np.ascontiguousarray(bits[:, ::-1] + ord("0"), dtype=np.uint8)
    keys, counts = np.unique(text.view(f"S{bits.shape[1]}"), return_counts=True)
    return {key.decode(): int(count) for key, count in zip(keys, counts, strict=True)}


def outcome_probabilities(
    state: NDArray[Any], effects: Sequence[NDArray[Any]]
) -> NDArray[np.float64]:
    """Return the chance of each outcome, bit i of which is read from wire i by ``effects[i]``."""
    chances: NDArray[np.float64]
    if state.ndim == 2:
        rest = state[None]
        for effect in reversed(effects):
            half = rest.shape[1] // 2
            pair = np.stack([np.eye(2) - effect, effect])
            rest = np.einsum("bji,oixjy->obxy", pair, rest.reshape(-1, 2, half, 2, half))
            rest = rest.reshape(-1, half, half)
        chances = rest.real.ravel()
    else:
        spectra = [np.linalg.eigh(effect) for effect in effects]
        for wire, (_, basis) in enumerate(spectra):
            state = basis.conj().T @ state.reshape(-1, 2, 2**wire)
        chances = np.abs(state) ** 2
        for wire, (ones, _) in enumerate(spectra):
            chances = np.stack([1 - ones, ones]) @ chances.reshape(-1, 2, 2**wire)
    chances = np.clip(chances.ravel(), 0.0, None)
    return chances / chances.sum()


def sample_static(engine: Engine, job: Job, seed: np.random.SeedSequence) -> list[Counts]:
    """Sample circuits whose measurements all come last."""
    generator = np.random.default_rng(seed)
    memory = _Memory(engine)
    counts = []
    previous, tables = None, []
    for done, circuit in enumerate(job.circuits):
        progress.report("Simulating", done, len(job.circuits))
        if circuit is not previous:
            previous = circuit
            tables = [(block.clbits, memory.probabilities(block)) for block in _cut(circuit)]
        bits = np.zeros((job.shots, circuit.num_clbits), dtype=np.uint8)
        for clbits, chances in tables:
            outcomes = generator.choice(chances.size, size=job.shots, p=chances)
            for wire, clbit in enumerate(clbits):
                if clbit is not None:
                    bits[:, clbit] = outcomes >> wire & 1
        counts.append(tally(bits))
    return counts


def sample_either(
    engine: Engine, sample_dynamic: Sampler, job: Job, seed: np.random.SeedSequence
) -> list[Counts]:
    """Sample a job's static circuits through ``engine``, and the rest with ``sample_dynamic``."""
    dynamic = {key: is_dynamic(c) for key, c in {id(c): c for c in job.circuits}.items()}
    if not any(dynamic.values()):
        return sample_static(engine, job, seed)
    # SeedSequence.spawn would change ``seed``, and a second call would then differ.
    seeds = [np.random.SeedSequence(words) for words in seed.generate_state(8).reshape(2, 4)]
    plain = [circuit for circuit in job.circuits if not dynamic[id(circuit)]]
    branching = [circuit for circuit in job.circuits if dynamic[id(circuit)]]
    counts = {
        False: iter(sample_static(engine, replace(job, circuits=plain), seeds[0])),
        True: iter(sample_dynamic(replace(job, circuits=branching), seeds[1])),
    }
    return [next(counts[dynamic[id(circuit)]]) for circuit in job.circuits]


def too_wide(qubits: int, most: int) -> InputError:
    """Return the refusal of a run that entangles more qubits than a simulator holds."""
    return InputError(
        f"This run entangles {qubits} qubits, and this simulator holds {most}. Ask for a looser "
        "--infidelity or fewer --qubits. The state-vector simulators, aer and braket_sv, hold most."
    )


class _Memory:
    """Asks the engine once for each distinct block and tail."""

    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self.states: dict[Any, NDArray[Any]] = {}
        self.effects: dict[Any, NDArray[Any]] = {}

    def probabilities(self, block: _Block) -> NDArray[np.float64]:
        effects = [self.effect(*pair) for pair in zip(block.tails, block.qubits, strict=True)]
        return outcome_probabilities(self.state(block), effects)

    def state(self, block: _Block) -> NDArray[Any]:
        if not block.steps:
            return np.array([1.0, 0.0])
        if len(block.qubits) > self.engine.max_qubits:
            raise too_wide(len(block.qubits), self.engine.max_qubits)
        key = _key(block.steps)
        if key not in self.states:
            self.states[key] = self.engine.state(_circuit(block.steps, block.qubits), block.qubits)
        return self.states[key]

    def effect(self, tail: list[Step], qubit: int) -> NDArray[Any]:
        key = qubit, _key(tail)
        if key not in self.effects:
            self.effects[key] = self.engine.effect(_circuit(tail, [qubit]), qubit)
        return self.effects[key]


def _cut(circuit: QuantumCircuit) -> list[_Block]:
    """Split off each qubit's last one-qubit gates, and keep the blocks that are measured."""
    index = {qubit: i for i, qubit in enumerate(circuit.qubits)}
    clbit: dict[int, int] = {}
    pending: dict[int, list[Step]] = defaultdict(list)
    body: list[Step] = []
    for op in circuit.data:
        qubits = tuple(index[qubit] for qubit in op.qubits)
        if op.name == "measure":
            clbit[qubits[0]] = circuit.find_bit(op.clbits[0]).index
        elif op.name == "barrier":
            continue
        elif len(qubits) == 1:
            pending[qubits[0]].append((op.operation, qubits))
        else:
            for qubit in qubits:
                body += pending.pop(qubit, [])
            body.append((op.operation, qubits))
    return [
        _Block(
            group,
            [step for step in body if step[1][0] in group],
            [pending[qubit] for qubit in group],
            [clbit.get(qubit) for qubit in group],
        )
        for group in connected_qubits([qubits for _, qubits in body] + [(q,) for q in clbit])
        if clbit.keys() & group
    ]


def _key(steps: list[Step]) -> tuple[Any, ...]:
    return tuple((gate.name, *gate.params, qubits) for gate, qubits in steps)


def _circuit(steps: list[Step], qubits: Sequence[int]) -> QuantumCircuit:
    circuit = QuantumCircuit(len(qubits))
    for gate, physical in steps:
        circuit.append(gate, [qubits.index(qubit) for qubit in physical], copy=False)
    return circuit
