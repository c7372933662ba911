"""The record that compiled stages share. One `Job` describes one path: fine, coarse or antithetic.

Every stage is a C function `void stage(Job *, int64)`, compiled and cached by itself and reached
through its address, so a new model compiles only its walks.

    stage     argument     reads                         writes
    entry     first block  batch, outcome                batch's totals and summary
    draw      block        noise, steering, grid         every path's increments and line.drawn
    draw_more rows needed  noise                         further increments
    nodes     none         path, formulas                spare increments
    retime    none         path, retiming                the path's increments, retiming.bend
    evaluate  warm start?  quantity, accuracy, formulas  outcome, solver, line.shift
    scan      grid laid?   accuracy, solver.threshold    scratch, solver.knots
    a walk    direction    path, line, formulas          formulas.observed, its own memo
    adjoint   a `Pass`     path, line, formulas, tape    formulas.observed, tape

The entry stage calls draw and nodes once a block, and retime and evaluate once a path. That calls
the walks. These classes give the record its layout and mypy its types; `layout.py` fills them in.
"""

from enum import IntEnum, auto
from typing import Annotated, TypeAlias, cast

from .simd.memory import place_of, record, record_at

Address: TypeAlias = int  # of a stage or of another Job
Table: TypeAlias = int  # the address of numbers that all lanes share
Rows: TypeAlias = Annotated[int, "rows"]  # that of values which differ from lane to lane

MEMO_WIDTH = 6
"""Rows that a walk may record per time step, to bound memory. One that needs more records none."""
MEMO_WIDTH_WITH_JUMPS, TURN_MEMO_ROWS = 24, 1 << 14
"""The same where steps may be cut, and the rows for all of a path's turns together."""

NO_GRADIENT, HISTORY = -1, -2
"""Arguments of a trace, besides the row to differentiate. The second keeps states on the way."""
HISTORY_TIMES = 256
"""At most. Each is the first node at or after its even share of the steps."""


class Pass(IntEnum):
    """The arguments of the adjoint stage."""

    RECORD = auto()
    """Step the variables that y does not reach."""
    CLEAR = auto()
    FORWARD = auto()
    """Step the others, at the present y, and observe."""
    BACKWARD = auto()
    """From the seeds, through those others."""
    FINISH = auto()
    """Through the first kind, with all that has flowed into them."""


@record
class Stages:
    draw: Address
    draw_more: Address
    """0 unless increments are drawn as walks need them, since those may end early."""
    nodes: Address
    """0 unless some states are stepped once for the fine and the coarse path."""
    retime: Address
    """0 unless a Brownian motion runs on the clock of one of them."""
    evaluate: Address
    inner: Address
    """The stage that that one calls: on either side of a difference, or without a short cut."""
    scan: Address
    slope_walk: Address
    """The observables, and their tangents along a direction of the Brownian motions."""
    integrand_walk: Address
    """The observables, and their tangents in the parameter of a sensitivity if there is one."""
    adjoint: Address


@record
class Batch:
    """The blocks that the entry stage is asked for, and their moments. Of the fine job only."""

    lanes: int
    """That count: all, except in the last block of a fixed number of samples."""
    cold: bool
    """Whether the fine path must not start from the coarse path's roots."""
    totals: Rows
    coarse: Address = 0
    antithetic: Address = 0
    blocks: int = 0
    summary: Table = 0
    first_lane: int = 0
    """Of the block, in the pass that is under way."""


@record
class Noise:
    """Where increments come from, and the Sobol point that the draw stage has reached."""

    seed: int
    stream: int
    pinned: int
    """Brownian motions that are drawn as bridges, since y holds their terminal values."""
    idle: int
    """Of those, the ones whose bridges no path reads."""
    first_summed: int
    after_summed: int
    """The range of those that count only by their terminal values, as the jumps' do. Sobol points
    put that into the first step."""
    in_order: bool
    """Whether the other drivers take their Sobol coordinates step by step, and not by halving."""
    has_bridges: bool
    """Otherwise each coordinate is an increment."""
    mixed: bool
    """Whether `mixing` differs from the identity."""
    mixing: Table
    """From independent increments to those of the model's Brownian motions."""
    sobol_dimensions: int
    sobol_directions: Table
    bridge: Table
    scrambles: Rows
    sobol_point: Rows
    demand: Rows
    """Plain integers for `draw_more`: the rows that are drawn, the seed, the stream, the sample."""
    key: Rows
    """Of each path's own stream, if the model has jumps."""
    sobol_index: int = 0
    """Of the point in `sobol_point`; −1 before the first."""


@record
class Path:
    """A time grid with its Brownian increments, in row `step * motions + motion`."""

    steps: int
    dt: float
    motions: int
    increments: Rows
    size: int
    """The rows that it reads. A coarse path with nodes or bridges reads those of the fine path."""
    swap: bool = False
    """Set on the antithetic path, which takes each pair of the fine path's steps in reverse."""
    known_increment: Rows = 0
    """Set on the coarse path: the first half of its last step."""
    abandoned: bool = False
    """Set from another thread when time is up. Walks are then skipped, and the result dropped."""
    spared: int = 0
    """Steps that walks have left out, since all their paths had stopped."""
    turns: int = 0
    replayed_turns: int = 0
    """That walks have taken, each to a jump in some of their lanes."""


@record
class Line:
    """How the path moves with y, the part of the noise that is integrated out."""

    dimension: int
    pull: Table
    """The change of the increments per unit of y, direction by direction. For a terminal value
    one step stands for all; a direction that varies in time has a row for each."""
    shift: Rows
    """What the present y adds to every increment, where it is a terminal value."""
    position: Rows
    """The present y."""
    drawn: Rows
    """The y of the increments as they were drawn, for directions that vary in time."""
    gauge: Table = 0
    """For each such direction, the weights that give `drawn` from the fine path's noise."""


@record
class Retiming:
    """Of one Brownian motion, which is a weighted sum of the model's. All 0 without any."""

    weights: Table = 0
    along: Table = 0
    """How each of the model's moves with it."""
    line: Table = 0
    """By step, its change per unit of y as it was drawn."""
    bend: Rows = 0
    """What retiming adds to that."""
    drawn: Rows = 0
    work: Rows = 0
    nodes: int = 0
    """The Brownian motion in whose place the clock's nodes are kept."""
    start: float = 0.0
    offset: float = 0.0
    """That of `Scheme.clock_offset`, for this path's steps."""
    is_first: bool = False
    """Of the sample's paths, so that the increments are still as they were drawn."""


@record
class Shifts:
    """This grid's shifts, in independent coordinates. All 0 without any."""

    likelihood: Rows = 0
    """Of the block that was drawn last."""
    shift_count: int = 0
    shifts: Table = 0
    halved_squares: Table = 0
    shares: Table = 0
    usual: Table = 0


@record
class Formulas:
    """The numbers that go into the model and the observables, and the values that come out."""

    parameters: Table
    slots: int
    moved: Table
    """The rate at which a sensitivity's parameter moves each slot. For a gradient, `links` rows of
    a derivative, a slot and such a rate."""
    links: int
    bumped: Table
    """For a finite difference: the slots and the pull at each output's two bumps."""
    bumped_size: int
    tables: Table
    """Of the χ² quantiles, if the scheme needs them."""
    horizon_slot: int
    observables: int
    observed: Rows
    """The observables at T, with the parts of a payoff, then their tangents."""
    focus: int = 0
    sense: float = 1.0
    """Which of them a root is sought of, and −1 to turn it round."""


@record
class Walk:
    memo: Rows
    """What the walk computes that does not depend on y."""
    replays: bool
    """Whether the memo has room for a whole path."""
    turn_memo: Rows
    turn_counts: Rows
    """The same for its turns, and a plain integer for each step: how many it has."""
    recorded: bool = False
    """Whether it holds the present path."""
    calls: int = 0


@record
class Tape:
    """Of a backward pass."""

    partials: int = 0
    visited: Rows = 0
    """Every variable at every node, and then before each turn of one step."""
    inflow: Rows = 0
    """Shaped alike: the adjoints that the variables which y reaches hand to the others."""
    seeds: Rows = 0
    """The weight of each observable."""
    slots: Rows = 0
    """The derivative in each."""


@record
class Target:
    """The quantity, as `problem/quantity.py` defines it."""

    outputs: int
    thresholds: Table
    sign: float
    log_strikes: Table
    scales: Table
    weight: int
    is_dirac: bool
    strict: bool
    order: int
    sides: Table
    """By output, for a finite difference."""
    first_edge: int
    """Its row among the observables. Without a payoff, the one gate is the observable itself."""
    gates: int
    switches: int
    jumps: bool
    is_discounted: bool
    controls: Table
    """By output: the multiple of the observable's mean over y that is taken off each sample."""
    control_mean: float


@record
class Effort:
    """This grid's `Accuracy`, and what follows from it."""

    newton_tolerance: float
    laguerre_points: int
    always_scan: bool
    scan_density: int
    reach: float
    room: float
    scan_nodes: int
    quadrature: Table


@record
class Solver:
    starts: Rows
    """Roots that one path hands to the next, to start Newton from."""
    cuts: Rows
    """The roots of a payoff's gates and switches."""
    cut_rows: Rows
    """A plain number for each: the row of its edge."""
    most_cuts: int
    senses: Rows
    """A plain number for each gate and switch: −1 if it falls along the direction."""
    jitter: Rows
    """Between ±1, and new for each sample; 0 if the weight is linear in the states."""
    jitters: bool
    threshold: float = 0.0
    knots: int = 0
    """What a scan is asked, and what it answers."""
    knot_visits: int = 0


@record
class Outcome:
    """Of evaluating the path."""

    values: Rows
    doubt: Rows
    """The probability that failed solves left unresolved."""
    folded: Rows
    """1 where the observable was seen to fall along the direction."""


@record
class Job:
    stages: Stages
    batch: Batch
    noise: Noise
    path: Path
    line: Line
    retiming: Retiming
    importance: Shifts
    formulas: Formulas
    slope_walk: Walk
    integrand_walk: Walk
    tape: Tape
    quantity: Target
    accuracy: Effort
    solver: Solver
    outcome: Outcome
    scratch: Rows
    """For the draw or the evaluate stage, while it runs."""


def job_at(address: Address) -> Job:
    return cast(Job, record_at(Job, address))


def word_of(group: str, name: str) -> int:
    """An entry's place among a job's words."""
    first, layout = place_of(Job, group)
    return first + place_of(layout, name)[0]
