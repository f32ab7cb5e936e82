"""The keys of a study, and the names that it gives to the store."""

SETTINGS = {  # in the order of the store's dimensions, after the problem and the parameters
    "level": "finest level L",
    "basis": "trial basis",
    "sampling": "sampling of test functions",
    "solver": "sparse solver",
    # Not "tolerance": xarray's sel has an argument of that name, and would ignore it as a label.
    "target_error": "tolerance for the estimated error",
    "s": "sparsity s",
    "m": "test functions drawn m",
    "coarsest_level": "coarsest level ℓ0",
    "test_range": "test frequencies per axis R",
}
GRID_ONLY = ("coarsest_level", "test_range")
OPTIONS = ("title", "seed", "trials", "keep_solutions")
FIELDS = (
    "diffusion",
    "advection",
    "reaction",
    "forcing",
    "solution",
    "forcing_flux",
    "domain",
    "boundary",
    "features",
)
HOMES = {
    **dict.fromkeys(OPTIONS, "at the top, before any [table]"),
    **dict.fromkeys(("dimension", *FIELDS), "in [problem]"),
    **dict.fromkeys(SETTINGS, "in [grid]"),
}
TRIAL_VARIABLES = {
    "coefficient_error": "relative coefficient error",
    "h1_error": "relative H¹ error",
    "l2_error": "relative L² error",
    "estimated_error": "estimated relative H¹ error",
    "residual": "relative residual on the drawn test functions",
    "atoms": "atoms in the solution",
    "distinct_tests": "distinct test functions",
    "seconds": "seconds to draw, assemble and recover",
}
SEARCH_VARIABLES = {"chosen_level": "finest level that the search chose"}
# A parameter could have one of these names before the store did. It then keeps it.
LATER_VARIABLES = {
    "gradient_error": "relative error of the gradient",
    "tolerance_met": "1 if the tolerance was met, else 0",
}
CONFIGURATION_VARIABLES = {"best_term_error": "relative best s-term error"}
ATOM_VARIABLES = {
    "atom_index": "place in the flattened array of coefficients",
    "atom_value": "coefficient of the atom",
}
TAKEN = frozenset(
    {*SETTINGS, *TRIAL_VARIABLES, *SEARCH_VARIABLES, *CONFIGURATION_VARIABLES, *ATOM_VARIABLES}
    | {"problem", "trial", "trials", "status", "atom", "inputs", "seed", "study"}
    | {"tolerance", "method", "drop", "indexers"}  # of xarray's sel
    | {"n", "l", "dimension"}  # of rules
    | {"u", "u_exact", "axis", "atom_level", "atom_position", "atom_type"}  # of one solve
)
