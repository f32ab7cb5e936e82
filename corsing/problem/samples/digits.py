"""How far printing may have moved numbers, judging by the digits that they have."""

import numpy as np

_MOST_DIGITS = 10


def _are_multiples(values: np.ndarray, units: np.ndarray) -> bool:
    ratios = values / units
    return bool(np.abs(ratios - ratios.round()).max() < 1e-5)


def rounding(values: np.ndarray) -> np.ndarray:
    """Half a unit in the last place of each, with fixed decimals or fixed significant digits."""
    sizes = np.abs(values)
    largest = max(float(sizes.max()), 1e-280)
    is_single = largest < 1e38 and np.array_equal(values, values.astype(np.float32))
    error = sizes * (2.0**-24 if is_single else 2.0**-53)
    fixed = np.floor(np.log10(largest))
    floating = np.floor(np.log10(np.maximum(sizes, 1e-280)))
    for exponents in (fixed, floating):
        for digits in range(1, _MOST_DIGITS + 1):
            units = 10.0 ** (exponents + 1 - digits)
            if _are_multiples(values, units):
                error = np.maximum(error, units / 2)
                break
    return error


def rounding_of_mean(values: np.ndarray) -> float:
    """Exact data such as 0 and 1 have few digits too, so this stays under 1% of their size."""
    return float(min(rounding(values).mean(), 0.01 * np.abs(values).mean()))
