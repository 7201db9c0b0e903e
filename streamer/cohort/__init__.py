"""Many recordings on Dask, and a comparison of two groups; see docs/cohort.md."""
