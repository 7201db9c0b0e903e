"""The report: one self-contained, printable page about a session folder."""

from sinks.report.page import write_report

__all__ = ["write_report"]
