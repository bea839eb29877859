"""Compiling a field's explicit step, once the tape has cost as much as compiling will."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

from chainviz.solver.compiler.interpreter import is_traceable
from chainviz.solver.compiler.tracing import MachineCode
from chainviz.solver.stepper import END_STAGE, STAGES, Stepper
from chainviz.solver.stepping import ARRAYS, attempt_on_tape
from chainviz.solver.vector_field import VectorField

BREAK_EVEN = 20_000  # So many attempts cost as much as compiling, since both grow with the model.
MAX_INSTRUCTIONS = 12_000  # A larger step is not compiled. This keeps the stack under 300 kB.
UNLIMITED = 2**62


@dataclass
class Account:
    """One field's count of attempts on the tape, and its machine code. No result depends on it."""

    attempts: int = 0
    code: dict[float, MachineCode] = field(default_factory=dict)  # By tolerance.

    def fastest(self, stepper: Stepper) -> tuple[Stepper, int]:
        """Return the stepper to go on with, and how many attempts to make before asking again."""
        size = len(stepper.tape.body) + 100 * len(stepper.state)
        is_too_large = size > MAX_INSTRUCTIONS
        if stepper.layout.may_be_implicit or is_too_large or not is_traceable(stepper.tape):
            return stepper, UNLIMITED
        if stepper.tolerance not in self.code:
            if self.attempts < BREAK_EVEN:
                return stepper, BREAK_EVEN - self.attempts
            counts = [len(getattr(stepper, name)) for name in ARRAYS]
            code = MachineCode(partial(_trace_attempt, stepper), counts)
            self.code.setdefault(stepper.tolerance, code)  # Another thread may be running its own.
            self.attempts = 0
        return stepper._replace(machine_code=self.code[stepper.tolerance].address), UNLIMITED

    def spend(self, stepper: Stepper, attempts: int) -> None:
        self.attempts += 0 if stepper.machine_code else attempts


def _trace_attempt(stepper: Stepper, *arrays: Any) -> None:
    """Trace an attempt. Only the stages that drivers read are kept: the end, and 1 for offsets."""
    rows, tape, size = dict(zip(ARRAYS, arrays, strict=True)), stepper.tape, len(stepper.state)
    operands = {*tape.body[:, 2:].ravel().tolist(), *tape.outputs.tolist()}
    fixed = sorted(operands - {*tape.body[:, 1].tolist(), *range(tape.variables)})
    results = sorted({*range(tape.variables), *tape.outputs.tolist()} - {*fixed})
    firsts = range(0, size * STAGES, STAGES)
    stages = (END_STAGE, 1) if stepper.layout.has_offsets else (END_STAGE,)
    kept = [first + stage for first in firsts for stage in stages]
    with (
        rows["registers"].copy_to_stack(fixed, results) as rows["registers"],
        rows["stages"].copy_to_stack(firsts, kept) as rows["stages"],
    ):
        attempt_on_tape(stepper._replace(**rows))


_accounts: WeakKeyDictionary[VectorField, Account] = WeakKeyDictionary()


def account_of(field: VectorField) -> Account:
    return _accounts.setdefault(field, Account())
