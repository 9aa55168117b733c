"""Fixtures that the LIMS tests share with the web tests."""

from tests.web.conftest import serve

__all__ = ["serve"]
