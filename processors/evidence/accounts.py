"""Groups of accounts, whose sums may be far beyond what a float can hold."""

import numpy as np

from processors.streams import Array

_FLOOR = -1e300  # in place of the logarithm of nothing, where a difference is taken


class Accounts:
    """Each group is held as the logarithm of its sum, and each account's share of that.

    A bet then takes one logarithm a group, and not one an account.

    Attributes
    ----------
    log_sums : ndarray, shape (n_columns, n_groups)
    shares : ndarray, shape (n_columns, n_groups, n_accounts)
    """

    def __init__(self, n_columns: int, n_groups: int, n_accounts: int) -> None:
        self.log_sums = np.full((n_columns, n_groups), -np.inf)
        self.shares = np.zeros((n_columns, n_groups, n_accounts))

    def of(self, columns: Array) -> "Accounts":
        part = Accounts(0, *self.shares.shape[1:])
        part.log_sums, part.shares = self.log_sums[columns], self.shares[columns]
        return part

    def add(
        self, columns: Array, log_amounts: Array, shares: Array, gains: Array | None = None
    ) -> None:
        """Pay `shares` of the amounts into these columns, and then multiply by `gains`."""
        held = self.log_sums[columns]
        top = np.maximum(np.maximum(held, log_amounts), _FLOOR)
        sizes = self.shares[columns]
        sizes *= np.exp(held - top)[..., None]
        sizes += np.exp(log_amounts - top)[..., None] * shares
        if gains is not None:
            sizes *= gains
        sums = np.einsum("cga->cg", sizes)
        sizes *= 1 / np.maximum(sums, 1e-300)[..., None]
        self.shares[columns] = sizes
        with np.errstate(divide="ignore"):
            self.log_sums[columns] = top + np.log(sums)

    def over_columns(self) -> Array:
        """Give (n_groups, n_accounts), in proportion to the sum over columns within each group."""
        weights = np.exp(self.log_sums - np.maximum(self.log_sums.max(axis=0), _FLOOR))
        return np.einsum("cg,cga->ga", weights, self.shares)
