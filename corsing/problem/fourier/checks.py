"""What can be said against a periodic problem before any solve: refusals and warnings."""

import numpy as np

from corsing.exceptions import InputError
from corsing.problem.domain import Domain
from corsing.problem.fourier.field import PeriodicField
from corsing.problem.fourier.form import FourierForm
from corsing.problem.fourier.stencil import MAX_MODES
from corsing.problem.weak.checks import contrast_warnings, rounded_mean_warnings

_CHECK_POINTS_LOG2 = 16
_WORTH_A_WARNING = 1e-7
_TOO_COARSE = 0.5


def _describe_point(place: dict[int, float]) -> str:
    return Domain.torus(max(place) + 1).describe(place)


def well_posedness(form: FourierForm) -> list[str]:
    warnings = _check_diffusion(form.coefficients[0]) + _resolution(form)
    if form.is_manufactured:
        warnings += _periodicity(form.data)
    if not form.stencil.is_floating:
        return warnings + _coercivity(form)
    return warnings + ([] if form.is_manufactured else _compatibility(form))


def _lowest(values: np.ndarray, offset: float) -> tuple[float, str]:
    index = np.unravel_index(values.argmin(), values.shape)
    nodes = enumerate(zip(index, values.shape, strict=True))
    place = {axis: (k + offset) / size for axis, (k, size) in nodes if size > 1}
    return float(values[index]), f"at {_describe_point(place)}" if place else "everywhere"


def _grid_size(axes: int) -> int:
    return int(2 ** max(2, _CHECK_POINTS_LOG2 // max(axes, 1)))


def _check_diffusion(diffusion: PeriodicField) -> list[str]:
    size = _grid_size(len(diffusion.axes))
    grids = [(diffusion.on_grid(size, offset), offset) for offset in (0.0, 0.5)]
    hint = ""
    if diffusion.given.samples is not None:
        grids.insert(0, (diffusion.given.samples, 0.0))
        hint = " Samples are interpolated by a Fourier series, which overshoots at jumps."
    for values, offset in grids:
        lowest, place = _lowest(values, offset)
        if lowest <= 1e-15 * values.max():
            raise InputError(
                f"diffusion is {lowest:.3g} {place}. It must be positive everywhere.{hint}"
            )
    return contrast_warnings(values.max() / lowest)


def _coercivity(form: FourierForm) -> list[str]:
    *_, reaction = form.coefficients
    size = _grid_size(form.dimension)
    margin = reaction.on_grid(size, 0.5)
    for axis, component in enumerate(form.coefficients[1:-1]):
        if axis in component.axes:
            slope = component.spectrum.derivative(axis)
            for shifted in component.axes:
                slope = slope.filtered(lambda q: np.exp(1j * np.pi * q / size), shifted)
            margin = margin - slope.on_grid(size) / 2
    lowest, place = _lowest(margin, 0.5)
    if lowest > 0:
        return []
    return [
        f"reaction − div(advection)/2 is {lowest:.3g} {place}. Where it is not positive, the "
        "paper does not guarantee a unique solution: watch estimated_error, or raise the reaction."
    ]


def _repeats_end_point(samples: np.ndarray) -> bool:
    """Data that are flat at the edge, as a bump is, prove nothing."""
    size = np.ptp(samples)
    lines = [np.moveaxis(samples, axis, 0) for axis, n in enumerate(samples.shape) if n > 2]
    is_closed = all(np.abs(x[-1] - x[0]).max() <= 1e-9 * size for x in lines)
    return is_closed and any(np.abs(x[1] - x[0]).max() > 1e-4 * size for x in lines)


def _resolution(form: FourierForm) -> list[str]:
    warnings = []
    for field in [*form.coefficients, form.data]:
        shortfall = form.stencil.shortfall.get(field.name, 0.0)
        samples = None if field.given.warnings else field.given.samples  # else it has been said
        if samples is not None and _repeats_end_point(samples):
            warnings.append(
                f"The last samples of {field.name} equal the first. They are read as values at "
                "k/n, without the end point 1: if they include it, drop the last along each axis."
            )
        if shortfall > 10 * _WORTH_A_WARNING:
            warnings.append(
                f"{field.name} is too rough for the {MAX_MODES} Fourier modes that are kept: they "
                f"reach a relative L² accuracy of {shortfall:.1e}. Smooth its jumps or kinks "
                "(with tanh, say) if that is not enough."
            )
        elif field.spectrum.accuracy > _WORTH_A_WARNING:
            warnings.append(
                f"{field.name} is not fully resolved on the finest grid allowed: its Fourier "
                f"coefficients reach an accuracy of about {field.spectrum.accuracy:.0e} of its "
                "norm. Smooth its jumps or kinks (also across the boundary) if that is not enough."
            )
    return warnings


def _periodicity(solution: PeriodicField) -> list[str]:
    if solution.given.samples is not None:
        return []
    peak = np.abs(solution.on_grid(_grid_size(len(solution.axes)), 0.5)).max() or 1.0
    warnings = []
    for axis in solution.axes:
        faces = np.tile(np.random.default_rng(0).random((4096, solution.dimension)), (2, 1, 1))
        faces[:, :, axis] = [[0.0], [1.0]]
        jump = (
            np.nan_to_num(np.abs(solution.given.at(faces[1]) - solution.given.at(faces[0]))).max()
            / peak
        )
        message = (
            f"solution is not periodic: between {_describe_point({axis: 0})} and "
            f"{_describe_point({axis: 1})} it differs by {jump:.2g} of its largest value. Use "
            "functions of period 1, such as sin(2*pi*x), or bumps that vanish at the boundary."
        )
        if jump > 1e-4:
            raise InputError(message)
        if jump > _WORTH_A_WARNING:
            warnings.append(message)
    return warnings


def _compatibility(form: FourierForm) -> list[str]:
    if form.rounded_mean:
        return rounded_mean_warnings(form.rounded_mean)
    if not form.excess.mean:
        return []
    weighted = (
        " (weighted by the adjoint's kernel, as div β ≠ 0)" if form.excess.is_weighted else ""
    )
    raise InputError(
        f"The forcing is incompatible: without reaction, a solution exists only if the mean "
        f"of the forcing{weighted} is 0, and it is {form.excess.mean:.12g}. Subtract that from the "
        "forcing, or give a positive reaction."
    )


def coarseness(form: FourierForm, level: int) -> list[str]:
    errors = form.discretisation_errors
    if errors[level] <= _TOO_COARSE:
        return []
    return [
        f"level {level} is too coarse for the {form.data.name}: expect a relative H¹ error of "
        f"about {errors[level]:.1f} however large s and m are. Level "
        f"{np.argmax(errors <= _TOO_COARSE / 2)} would resolve it."
    ]
