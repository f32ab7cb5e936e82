"""Pick the best few of very many scores."""

import numpy as np

from corsing.threads import in_parts

_BLOCK = 256


def largest(scores: np.ndarray, count: int, threads: int = 1) -> np.ndarray:
    """The places, in rising order, of the `count` largest scores that are positive."""
    if len(scores) % _BLOCK == 0 and len(scores) > 4 * _BLOCK * count > 0:
        # They lie in the `count` blocks with the largest maxima: far less to partition.
        blocks = scores.reshape(-1, _BLOCK)
        peaks = in_parts(lambda start, stop: blocks[start:stop].max(axis=1), len(blocks), threads)
        best = largest(np.concatenate(peaks), count)
        inner = largest(blocks[best].ravel(), count)
        return best[inner // _BLOCK] * _BLOCK + inner % _BLOCK
    places = np.arange(len(scores))
    if count < len(scores):
        places = np.sort(np.argpartition(-scores, count)[:count])
    return places[scores[places] > 0]
