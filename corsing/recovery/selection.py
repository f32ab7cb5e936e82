"""Pick the best few of very many scores."""

import numpy as np

from corsing.base.compiled import kernel
from corsing.base.threads import in_parts
from corsing.systems.interface import SCORE_ERROR

TIE = 1e-9
_BLOCK, _VECTOR_BLOCK = 256, 128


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


@kernel
def contenders(scores: np.ndarray) -> np.ndarray:
    """The places whose true score could be the best."""
    bits = scores.view(np.int32)  # ordered like the scores, and their maximum vectorises
    length = _VECTOR_BLOCK
    while len(bits) % length:
        length //= 2
    peaks = np.empty(len(bits) // length, np.int32)
    for b in range(len(peaks)):
        peak = np.int32(0)
        for j in range(length):
            peak = max(peak, bits[np.uint64(b * length + j)])
        peaks[b] = peak
    tops, best = peaks.view(np.float32), 0.0
    for b in range(len(tops)):
        best = max(best, tops[b])
    bar, room, count = np.float32(max(best - 2 * SCORE_ERROR, 1e-30)), 0, 0
    for b in range(len(tops)):
        room += length * (tops[b] >= bar)
    found = np.empty(room, np.int64)
    for b in range(len(tops)):
        for j in range(b * length, (b + 1) * length if tops[b] >= bar else 0):
            if scores[np.uint64(j)] >= bar:
                found[count] = j
                count += 1
    return found[:count]


@kernel
def beats(score: float, index: int, best: float, winner: int) -> bool:
    """Of columns that tie, the one with the lowest index wins."""
    return score > best * (1 + TIE) or (score * (1 + TIE) >= best and index < winner)
