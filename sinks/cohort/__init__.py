"""A cohort's tables and report."""

from sinks.cohort.page import write_cohort_report
from sinks.cohort.tables import write_cohort_tables

__all__ = ["write_cohort_report", "write_cohort_tables"]
