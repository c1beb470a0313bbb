"""The HTML pages, one file for each kind of result."""

from pfail.reporting.pages.page import Figure, Page, PageBlock, Plot, Section, Verdict
