"""The report of a plan, made from ``Loader.to_dict()``, and the rows that a run shares with it."""

from collections.abc import Iterable, Mapping
from typing import Any

from wsl_hw.reports.document import Document, Paragraph, Table
from wsl_hw.reports.wording import counted, share, shortened

Plan = Mapping[str, Any]
Row = tuple[str, ...]

AXES = "xyz"

_WALSH_METHODS = ("wsl", "paper", "cascade")


def plan_report(plan: Plan) -> Document:
    """Describe the circuit and what it is predicted to deliver."""
    where = f" for {plan['device']}" if plan["device"] else ""
    rows = circuit_rows(plan)
    if plan["ancillas"]:
        rows.append(("Success", expected_success(plan)))
    return [
        Paragraph(f"Plan{where}", strong=True),
        Table(rows),
        Table(reference_rows(plan), header=("Fidelity", "value", "")),
        remarks(plan["notes"]),
    ]


def circuit_rows(plan: Plan) -> list[Row]:
    """Say what is loaded, how, and with how many gates."""
    return [("Target", _target(plan)), ("Loader", _loader(plan)), ("Circuit", _circuit(plan))]


def reference_rows(plan: Plan, *, copies: int = 1, altered: bool = False) -> list[Row]:
    """The fidelities that are computed, not measured: label, value and meaning."""
    rows: list[Row] = []
    if plan["predicted_fidelity"] is not None:
        scope = ["first round"] * repeats(plan) + ["one copy"] * (copies > 1)
        meaning = ", ".join(["state, by the calibration", *scope, *["loader alone"] * altered])
        rows.append(("predicted", share(plan["predicted_fidelity"]), meaning))
    loss = 1 - plan["fidelity"]
    meaning = f"1 - F = {loss:.3g}" if loss > 1e-12 else "the target itself"
    estimated = "" if plan["fidelity_is_exact"] else " (quadrature estimate)"
    rows.append(("noiseless", share(plan["fidelity"]), meaning + estimated))
    rows.append(("do nothing", share(plan["uniform_fidelity"]), f"Hadamards alone{estimated}"))
    return rows


def expected_success(plan: Plan) -> str:
    """The chance of success without noise and as predicted, over all rounds where that is known."""
    noiseless, predicted = plan["success_probability"], plan["predicted_success"]
    text = f"{share(noiseless)} noiseless"
    if predicted is not None:
        text += f", {share(predicted)} predicted"
    if not repeats(plan):
        return text
    if not plan["rounds"]:
        return f"{text}, per round"
    overall = share(1 - (1 - noiseless) ** plan["rounds"])
    return f"{overall} noiseless in {counted(plan['rounds'], 'round')}; per round {text}"


def repeats(plan: Plan) -> bool:
    """Whether the loader is repeated until success. Without a herald there is nothing to repeat."""
    return bool(plan["herald"] == "rus" and plan["ancillas"])


def remarks(notes: Iterable[str], warnings: Iterable[str] = ()) -> Table:
    """List notes and then warnings, each once."""
    rows = [("Note", note) for note in dict.fromkeys(notes)]
    return Table(rows + [("Warning", warning) for warning in dict.fromkeys(warnings)])


def _target(plan: Plan) -> str:
    qubits = " + ".join(map(str, plan["axis_qubits"]))
    spans = (f"{x} in [{a:.8g}, {b:.8g})" for x, (a, b) in zip(AXES, plan["domain"], strict=False))
    plural = "s" * (plan["qubits"] > 1)
    return f"{shortened(plan['target'], 140)} on {qubits} qubit{plural}, {', '.join(spans)}"


def _loader(plan: Plan) -> str:
    words = [plan["method"]]
    if plan["terms"]:
        noun = "Walsh term" if plan["method"] in _WALSH_METHODS else "term"
        words.append(counted(plan["terms"], noun))
    if "eps0" in plan:
        words.append(f"eps0 = {plan['eps0']:.4g}")
    if plan.get("amplification_rounds"):
        words.append(f"amplified in {counted(plan['amplification_rounds'], 'round')}")
    if repeats(plan):
        most = f" (at most {counted(plan['rounds'], 'round')})" if plan["rounds"] else ""
        words.append(f"repeated until success{most}")
    else:
        words.append("post-selected" if plan["ancillas"] else "no herald")
    return ", ".join(words)


def _circuit(plan: Plan) -> str:
    kind = "native two-qubit gate" if plan["device"] else "two-qubit gate"
    text = f"{counted(plan['two_qubit_gates'], kind)}, depth {plan['depth']:,}"
    text += " per round" * repeats(plan)
    text += f", {counted(plan['qubits'] + plan['ancillas'], 'qubit')}"
    text += " with the herald" * plan["ancillas"]
    if "paper_two_qubit_gates" in plan:
        before = ", before amplification" * bool(plan.get("amplification_rounds"))
        text += f"; the paper's count is {counted(plan['paper_two_qubit_gates'], 'CNOT')}{before}"
    if plan["two_qubit_gates"] and plan["success_probability"] < 0.995:
        each = plan["gates_per_accepted_shot"]
        text += f"; {each:,.{1 if each < 100 else 0}f} such gates per accepted shot, noiseless"
    return text
