"""Reading the dashboard's pages without a browser."""

import html
import re

from fastapi.testclient import TestClient

from app.foundation.access.sessions import SESSION_COOKIE
from tests.support.browser import new_session


def words_of(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


class Visitor(TestClient):
    """A new account, signed in to the server of `api`."""

    def __init__(self, api, role="admin", name=None):
        session = new_session(api.app.state.settings.database_url, role, name)
        super().__init__(api.app, "http://localhost", cookies={SESSION_COOKIE: session})

    def main(self, address):
        answer = self.get(address)
        assert answer.status_code == 200, (address, words_of(answer.text))
        return answer.text.partition("<main")[2]

    def text(self, address):
        return words_of(self.main(address))

    def link(self, address, words):
        """Where the first link with exactly these words leads."""
        links = re.findall(r'<a [^>]*?href="([^"]*)"[^>]*>(.*?)</a>', self.main(address), re.S)
        return next(html.unescape(href) for href, inside in links if words_of(inside) == words)

    def submit(self, address, action, fields):
        """Send a page's form with its hidden fields, and these."""
        form = self.main(address).partition(f'method="post" action="{action}"')[2]
        pattern = r'type="hidden" name="([^"]+)" value="([^"]*)"'
        hidden = re.findall(pattern, form.partition("</form>")[0])
        return self.post(action, data={name: html.unescape(text) for name, text in hidden} | fields)
