"""Slow, literal versions of the methods, and synthetic counts."""

from collections import Counter, defaultdict
from itertools import product

import numpy as np


def distance(x, y):
    return sum(a != b for a, b in zip(x, y, strict=True))


def normalised(weights):
    total = sum(weights.values())
    return {key: value / total for key, value in weights.items()}


def slow_hammer(counts):
    p = normalised(counts)
    near = [(x, y, d) for x, y in product(p, p) if (d := distance(x, y)) < len(x) / 2]
    strength, score = defaultdict(float), dict(p)
    for _, y, d in near:
        strength[d] += p[y]
    for x, y, d in near:
        if p[y] < p[x] * (1 - 1e-12):
            score[x] += p[y] / strength[d]
    return normalised({x: p[x] * score[x] for x in p})


def moved(before, after):
    return sum(max(before[x] - after[x], 0) for x in before)


def slow_ceiling(weights, ceiling):
    """Pour what exceeds a ceiling on the others, until nothing does."""
    full = set()
    while True:
        room = 1 - sum(ceiling[x] for x in full)
        scale = room / sum(weights[x] for x in weights if x not in full)
        over = {x for x in weights if x not in full and scale * weights[x] > ceiling[x]}
        if not over:
            return {x: ceiling[x] if x in full else scale * weights[x] for x in weights}
        full |= over


def slow_ihammer(counts, error_rate, literal):
    raw = current = normalised(counts)
    for _ in range(20):
        previous, current = current, slow_hammer(current)
        if not literal:
            current = slow_ceiling(current, {x: raw[x] / (1 - error_rate) for x in raw})
        if moved(raw, current) >= 0.9 * error_rate or moved(previous, current) < 1e-6 * error_rate:
            break
    return current


def counted(bits):
    return dict(Counter("".join(map(str, row[::-1])) for row in bits.tolist()))


def flipped_counts(ideal, rates, shots=4000, seed=1):
    """Shots of `ideal` with independent flips. `rates` is a number, or a pair for each bit."""
    rng = np.random.default_rng(seed)
    outcomes = np.array([[int(bit) for bit in key[::-1]] for key in ideal])
    bits = outcomes[rng.choice(len(ideal), shots, p=list(normalised(ideal).values()))]
    up, down = np.broadcast_to(rates, (bits.shape[1], 2)).T
    return counted(bits ^ (rng.random(bits.shape) < np.where(bits, down, up)))


def paper_state(width, seed=1):
    """The ansatz with eight angles at π/3 and the others at 0."""
    active = np.random.default_rng(seed).choice(width, 8, replace=False)
    ideal = {}
    for values in product((0, 1), repeat=8):
        bits = np.zeros(width, dtype=int)
        bits[active] = values
        for control in [*range(0, width - 1, 2), *range(1, width - 1, 2)]:
            bits[control + 1] ^= bits[control]
        ideal["".join(map(str, bits[::-1]))] = 0.25 ** sum(values) * 0.75 ** (8 - sum(values))
    return ideal


def broad_state(width, seed=1):
    weights = np.random.default_rng(seed).exponential(size=2**width)
    return normalised({format(value, f"0{width}b"): w for value, w in enumerate(weights)})


def clustered_counts(width, seed):
    """A few dozen outcomes round two random ones."""
    centres = counted(np.random.default_rng(seed).integers(2, size=(2, width)))
    return flipped_counts(centres, min(0.2, 0.8 / width), shots=70, seed=seed)
