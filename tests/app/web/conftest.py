from tests.support.browser import browser, open_page, page, sign_in_as

__all__ = ["browser", "open_page", "page", "sign_in_as"]
