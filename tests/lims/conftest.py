from tests.web.conftest import quick_hashes, serve

__all__ = ["quick_hashes", "serve"]
