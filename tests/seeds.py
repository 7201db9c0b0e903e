"""`pytest -m statistical --reseed N`: the same tests on other scenes, noise and surrogates.

A test that compares a statistic with a threshold carries the mark `statistical`, and must pass
for N from 1 to 10. The ICA amplifies rounding, so another CPU acts much as another seed does.
"""

import numpy as np

shift = 0  # other processes are not reseeded, so a test gives this to a command as --seed


def reseed(number):
    """Shift the seed of every generator, wherever in the tests or the source it is made."""
    global shift
    shift = 1000 * number
    np.random.default_rng = shifted(np.random.default_rng, shift)


def shifted(default_rng, by):
    def make(seed=None):
        if isinstance(seed, int | np.integer):
            return default_rng(int(seed) + by)
        if isinstance(seed, tuple | list):
            return default_rng((seed[0] + by, *seed[1:]))
        return default_rng(seed)

    return make
