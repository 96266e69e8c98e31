"""The keywords of a solve, for type checkers and for readers. The solver itself checks them."""

from typing import TypedDict


class Settings(TypedDict, total=False):
    """The keywords of a solve, as a plain dictionary. `None` stands for the default."""

    method: str | None
    """The algorithm, as in "interior-point" or "cutting-plane"; "auto" by default."""
    tolerance: float | None
    """The largest DIMACS error of an optimal point; 1e-7 by default."""
    integer: bool | None
    """Whether to honour the model's integer variables, as by default, or to relax them."""
    time_limit: float | None
    """Stop after this many seconds, with the best point so far."""
    max_iterations: int | None
    """Stop after this many iterations."""
    node_limit: int | None
    """Stop branch and cut after this many nodes."""
    stop_above: float | None
    """Stop once a lower bound proves that the optimum is above this."""
    stop_below: float | None
    """Stop once an upper bound proves that the optimum is below this."""
    memory_limit: float | None
    """Refuse a method that needs more bytes than this; by default, than are free."""
    threads: int | None
    """The number of threads; one for each core by default."""
    presolve: bool | None
    """Whether to simplify and scale the model first; on by default."""
    reduce_rank: bool | None
    """Whether to move z to an extreme point, of low rank."""
    cuts_per_block: int | None
    """The most eigenvectors that a round of cuts takes from one matrix."""
    objective_floor: float | None
    """classic: the bound on the objective that keeps the first LP bounded."""
    recentring: bool | None
    """cutting-plane: whether Newton steps recentre its interior point; on by default."""
    trace_bound: float | None
    """Bundle methods: the first bound on the trace of z, where the constraints do not fix it."""
    primal_ascent: bool | None
    """Bundle methods: whether coordinate ascent improves z; on by default."""
    max_cut_rank: int | None
    """block-cuts: the largest rank of a cut."""
    line_search: str | None
    """analytic-center: "exact", "bisection" or "nesterov-nemirovsky"."""
    hessian_repair: str | None
    """analytic-center: "shift", "replace" or "off"."""
    derivatives: str | None
    """analytic-center: "inverse" or "solves"."""
    cut_weight: float | None
    """analytic-center: the weight of the objective cut, at least 1."""
