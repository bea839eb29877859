"""Random runs in SIMD lanes: Gillespie's direct method, with leaps where numbers are large.

A reaction that changes a small count is critical, and happens one at a time (Cao, Gillespie and
Petzold 2006). The others, the drifts and the environmental noise take the two half steps of the
weak trapezoidal method (Anderson and Mattingly 2011; Hu, Li and Min 2011), which is of second
order. A Brownian bridge finds a threshold that was crossed within a half step.
"""

import math
from typing import NamedTuple

import numpy as np

from chainviz.model.arrays import Array, Indices, Mask
from chainviz.model.numbers import LARGEST
from chainviz.solver.compiler.interpreter import execute, new_registers
from chainviz.solver.compiler.jit import compiled, inlined, kernel
from chainviz.solver.compiler.records import Records, new_records
from chainviz.solver.compiler.references import by_reference
from chainviz.solver.compiler.simd import LANES, VectorArray, load, store
from chainviz.solver.limits import LARGEST_LOG
from chainviz.solver.stochastic.approach import SMALL
from chainviz.solver.stochastic.process import RECORD, Process
from chainviz.solver.stochastic.random_numbers import Streams, normal, poisson, seeds_for, uniform

LEAP = 0.05  # In one step, a variable's gains and losses together are at most this share of it.
LEAP_WORK = 10  # What a step costs, in exact events.
BURST = 50  # So many exact events are taken before leaping is weighed again.
FINEST = 1e-4  # A condition is located to within this share of an ordinary leap.
IDLE = -1


class Lane:
    run: int
    stop: int
    records: int
    work: int
    burst: int
    time: float
    half_step: float  # Zero except between the two halves of a step.
    end: float
    critical: int  # The reaction that ends the step, or -1.


class Runs(NamedTuple):
    """Results with a row for each run. `values` are NaN after the time that it `reached`."""

    values: Array
    lost_at: Array
    reached: Array
    work: Indices
    has_failed: Mask  # Its rates were no numbers. If it ended early without that, it blew up.


class Workspace(NamedTuple):
    """The kernel's arrays. `held` has the tape's outputs from the beginning of each step."""

    process: Process
    runs: Runs
    registers: VectorArray
    jump_registers: VectorArray
    approach_registers: VectorArray
    lanes: Records[Lane]
    streams: Streams
    held: Array
    is_critical: Mask
    is_low: Mask
    was_true: Mask
    turnover: Array
    knows_approach: Mask  # One flag: `approach_registers` are those of the present round.


def random_runs(
    process: Process, parameters: Array, seed: int, first: int, count: int, max_work: int
) -> Runs:
    """Make `count` random runs, which are numbered from `first` on."""
    size, outputs = len(process.start), len(process.tape.outputs)
    runs = Runs(
        np.full((count, int((process.actions == RECORD).sum()), size), np.nan),
        np.full((count, size), np.inf),
        np.zeros(count),
        np.zeros(count, np.intp),
        np.zeros(count, bool),
    )
    tapes = (process.tape, process.jumps, process.approach)
    registers = [new_registers(tape, LANES) for tape in tapes]
    for rows in registers:
        rows["lane"][size + 1 : size + 1 + len(parameters)] = parameters[:, None]
    lanes = new_records(Lane, LANES)
    lanes["run"] = IDLE
    critical, low, true = (np.zeros((LANES, width), bool) for width in (outputs, size, outputs))
    streams, held = np.zeros(LANES, np.uint64), np.zeros((LANES, outputs))
    space = Workspace(
        process,
        runs,
        registers[0],
        registers[1],
        registers[2],
        lanes,
        streams,
        held,
        critical,
        low,
        true,
        np.zeros(size),
        np.zeros(1, bool),
    )
    run_lanes(space, seeds_for(seed, first, count), max_work)
    return runs


@kernel
def run_lanes(space: Workspace, seeds: Streams, max_work: int) -> None:
    """Make a run for each seed, and give a lane the next run as soon as its own has ended."""
    space = by_reference(space)
    execute(space.process.tape.setup, space.registers)
    execute(space.process.jumps.setup, space.jump_registers)
    execute(space.process.approach.setup, space.approach_registers)
    waiting, busy, size = 0, 0, len(space.process.start)
    while busy or waiting < len(seeds):
        for lane in range(LANES if busy < LANES else 0):
            if space.lanes[lane].run == IDLE and waiting < len(seeds):
                _begin(space, lane, waiting, seeds)
                waiting, busy = waiting + 1, busy + 1
        execute(space.process.tape.body, space.registers)
        space.knows_approach[0] = False
        for lane in range(LANES):
            own = space.lanes[lane]
            if own.run == IDLE:
                continue
            own.work += 1
            if own.half_step:
                goes_on = _second_half(space, lane)
            elif len(space.process.conditions) and _fire_conditions(space, lane):
                goes_on = True
            elif own.burst or _plan_step(space, lane):
                goes_on = _exact_event(space, lane)
            else:
                goes_on = _half_step(space, lane, True)
            if goes_on and not own.half_step and own.time >= space.process.stops[own.stop]:
                _pass_stops(space, lane)
            space.registers[size].lane[lane] = own.time * (1 + 1e-14)  # Past a switch at this time.
            if not goes_on or own.stop == len(space.process.stops) or own.work > max_work:
                space.runs.reached[own.run], space.runs.work[own.run] = own.time, own.work
                own.run, busy = IDLE, busy - 1


@compiled
def _begin(space: Workspace, lane: int, run: int, seeds: Streams) -> None:
    own, start = space.lanes[lane], space.process.start
    own.run, own.stop, own.records, own.work, own.burst = run, 0, 0, 0, 0
    own.time, own.half_step, space.streams[lane] = 0.0, 0.0, seeds[run]
    for i in range(len(start)):
        space.registers[i].lane[lane] = start[i]
    space.registers[len(start)].lane[lane] = 1e-300
    for i in range(space.was_true.shape[1]):
        space.was_true[lane, i] = True
    _remove_lost(space, lane)
    _pass_stops(space, lane)


@inlined
def _output(space: Workspace, lane: int, index: int) -> float:
    return space.registers[space.process.tape.outputs[index]].lane[lane]


@inlined
def _exact_event(space: Workspace, lane: int) -> bool:
    """Advance to the next reaction or stop. Return False if the rates are not numbers."""
    own, count, total = space.lanes[lane], len(space.process.changes), 0.0
    for j in range(count):
        total += abs(_output(space, lane, j))
    own.burst, stop = own.burst - 1, space.process.stops[own.stop]
    time = own.time - math.log(uniform(space.streams, lane)) / total
    if not time < stop:
        space.runs.has_failed[own.run] = has_failed = math.isnan(time)
        own.time = own.time if has_failed else stop
        return not has_failed
    own.time, left, chosen = time, uniform(space.streams, lane) * total, 0
    for j in range(count - 1):
        left -= abs(_output(space, lane, j))
        chosen += left > 0
    if _react(space, lane, chosen, math.copysign(1.0, _output(space, lane, chosen))):
        _remove_lost(space, lane)
    return True


@inlined
def _react(space: Workspace, lane: int, reaction: int, times: float) -> bool:
    """Apply a reaction so many times, and say whether it left a species under its threshold."""
    process, is_low = space.process, False
    for i in range(len(process.start)):
        change = process.changes[reaction, i]
        value = max(space.registers[i].lane[lane] + times * change, process.floors[i])
        space.registers[i].lane[lane] = value
        is_low |= (value < process.thresholds[i]) & (change != 0)
    return is_low


@compiled
def _plan_step(space: Workspace, lane: int) -> bool:
    """Plan a leap, or return True if exact events would be quicker."""
    process, own = space.process, space.lanes[lane]
    held, turnover = space.held[lane], space.turnover
    count, size = process.changes.shape
    for output in range(len(held)):
        held[output] = _output(space, lane, output)
    for i in range(size):
        turnover[i] = 0
    critical, leaping, speed = 0.0, 0.0, held[count + size]
    for j in range(count):
        is_critical, rate = False, abs(held[j])
        for i in range(size):
            is_critical |= process.changes[j, i] != 0 and space.registers[i].lane[lane] < SMALL
        space.is_critical[lane, j] = is_critical
        # Multiplying by the flags, in place of a branch, carries a NaN rate into both sums.
        critical, leaping = critical + rate * is_critical, leaping + rate * (not is_critical)
        for i in range(0 if is_critical else size):
            if process.changes[j, i]:
                turnover[i] += rate
                speed = max(speed, turnover[i] / space.registers[i].lane[lane])
    if process.is_pure and leaping <= LEAP_WORK * critical:
        own.burst = BURST
        return True
    stop, wait = process.stops[own.stop], -math.log(uniform(space.streams, lane)) / critical
    step = min(math.inf if process.is_pure else process.max_step, LEAP / speed)
    if len(process.approach.outputs):
        step = _shorten_near_condition(space, lane, step)
    step = min(stop - own.time, step)
    own.critical, own.work = -1, own.work + LEAP_WORK - 2
    if wait < step:
        step, left = wait, uniform(space.streams, lane) * critical
        for j in range(count):
            if left > 0 and space.is_critical[lane, j] and held[j]:
                own.critical, left = j, left - abs(held[j])
    own.half_step = max(step / 2, 1e-300)
    space.runs.has_failed[own.run] = math.isnan(critical + leaping)
    own.end = stop if step == stop - own.time else own.time + step
    return False


@compiled
def _shorten_near_condition(space: Workspace, lane: int, step: float) -> float:
    """Shorten a leap that could pass a condition. The first lane to ask works it out for all."""
    tape, registers = space.process.approach, space.approach_registers
    if not space.knows_approach[0]:
        for i in range(tape.variables):
            store(registers, i, load(space.registers, i))
        execute(tape.body, registers)
        space.knows_approach[0] = True
    safe = registers[tape.outputs[0]].lane[lane]
    return max(safe, FINEST * min(step, space.process.max_step)) if safe < step else step


@compiled
def _half_step(space: Workspace, lane: int, is_first: bool) -> bool:
    """Take half of a leap, and say whether the state is still finite enough to follow."""
    process, own, held = space.process, space.lanes[lane], space.held[lane]
    count, size = process.changes.shape
    step, before = own.half_step, space.turnover
    for i in range(size):
        before[i] = space.registers[i].lane[lane]
    for output in range(0 if is_first else count + size):
        if output >= count or not space.is_critical[lane, output]:
            rate = 2 * _output(space, lane, output) - held[output]
            has_turned = output < count and rate * _output(space, lane, output) < 0
            held[output] = 0.0 if has_turned else rate
    for j in range(count):
        if held[j] and not space.is_critical[lane, j]:
            firings = poisson(space.streams, lane, abs(held[j]) * step)
            _react(space, lane, j, math.copysign(firings, held[j]))
    is_bounded, any_low = True, False
    for i in range(size):
        value, threshold = space.registers[i].lane[lane], process.thresholds[i]
        if value > process.floors[i] or not process.is_log[i]:
            value += step * held[count + i]
        variance = process.sigmas[i] ** 2 * step
        if variance and value > process.floors[i]:
            kick = math.sqrt(variance) * normal(space.streams, lane) - variance / 2
            value = value + kick if process.is_log[i] else value * math.exp(kick)
            if min(before[i], value) > threshold > process.floors[i]:
                heights = (
                    (before[i] - threshold) * (value - threshold)
                    if process.is_log[i]
                    else math.log(before[i] / threshold) * math.log(value / threshold)
                )
                space.is_low[lane, i] = False
                if heights < 20 * variance:  # Any further off, the chance of a dip is under e^-40.
                    chance = math.exp(-2 * heights / variance)
                    space.is_low[lane, i] = uniform(space.streams, lane) < chance
        space.runs.has_failed[own.run] |= math.isnan(value)
        is_bounded &= value <= LARGEST_LOG if process.is_log[i] else abs(value) <= LARGEST
        space.registers[i].lane[lane] = max(value, process.floors[i])
        any_low |= space.is_low[lane, i] or (
            value < threshold and space.runs.lost_at[own.run, i] > own.time
        )
    own.time = own.time + step if is_first else own.end
    if any_low:
        _remove_lost(space, lane)
    return is_bounded and not space.runs.has_failed[own.run]


@compiled
def _second_half(space: Workspace, lane: int) -> bool:
    own = space.lanes[lane]
    goes_on, own.half_step = _half_step(space, lane, False), 0.0
    if own.critical >= 0 and _react(
        space, lane, own.critical, math.copysign(1.0, space.held[lane, own.critical])
    ):
        _remove_lost(space, lane)
    return goes_on


@compiled
def _remove_lost(space: Workspace, lane: int) -> None:
    """Remove the species that are under their thresholds and that nothing can bring back."""
    process, own, is_low = space.process, space.lanes[lane], space.is_low[lane]
    sources, has_changed = process.sources, True
    for i in range(len(is_low)):
        is_low[i] |= space.registers[i].lane[lane] < process.thresholds[i]
    while has_changed:
        has_changed = False
        for source in range(len(sources.targets)):
            can_act = is_low[sources.targets[source]] and own.time <= sources.until[source]
            for i in range(len(is_low) if can_act else 0):
                can_act &= not (sources.needs[source, i] and is_low[i])
            if can_act:
                is_low[sources.targets[source]], has_changed = False, True
    for i in range(len(is_low)):
        if is_low[i]:
            space.registers[i].lane[lane], is_low[i] = process.floors[i], False
            space.runs.lost_at[own.run, i] = min(space.runs.lost_at[own.run, i], own.time)


@compiled
def _fire(space: Workspace, lane: int, event: int) -> None:
    """Apply an event. A count is rounded at random, so that its mean is the formula's value."""
    process, registers, size = space.process, space.jump_registers, len(space.process.start)
    for i in range(size):
        registers[i].lane[0] = space.registers[i].lane[lane]
    registers[size].lane[0] = space.lanes[lane].time
    execute(process.jumps.body, registers)
    for row in range(len(process.settings)):
        if process.settings[row, 0] == event:
            i, value = process.settings[row, 1], registers[process.jumps.outputs[row]].lane[0]
            if process.is_counted[i] and not process.sigmas[i]:
                value = np.floor(value + uniform(space.streams, lane))
            floor = process.floors[i]
            space.registers[i].lane[lane] = value if value > floor else floor
    space.lanes[lane].burst = 0
    _remove_lost(space, lane)


@compiled
def _fire_conditions(space: Workspace, lane: int) -> bool:
    first = len(space.process.changes) + len(space.process.start) + 1
    for event in space.process.conditions:
        is_true, was_true = _output(space, lane, first + event) > 0, space.was_true[lane, event]
        space.was_true[lane, event] = is_true
        if is_true and not was_true:
            _fire(space, lane, event)
            return True
    return False


@compiled
def _pass_stops(space: Workspace, lane: int) -> None:
    process, own = space.process, space.lanes[lane]
    while own.stop < len(process.stops) and process.stops[own.stop] <= own.time:
        if process.actions[own.stop] == RECORD:
            for i in range(len(process.start)):
                space.runs.values[own.run, own.records, i] = space.registers[i].lane[lane]
            own.records += 1
        elif process.actions[own.stop] >= 0:
            _fire(space, lane, process.actions[own.stop])
        own.stop += 1
