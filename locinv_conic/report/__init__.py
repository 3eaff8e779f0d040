"""A folder of answers: JSON, CSV tables, a workbook and a page that needs no network."""

from locinv_conic.report.folder import write_report

__all__ = ["write_report"]
