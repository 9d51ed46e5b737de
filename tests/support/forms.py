"""A page's links and forms, as a browser without scripts would find and send them."""

from dataclasses import dataclass, field
from html import unescape
from html.parser import HTMLParser
from re import sub

from fastapi.testclient import TestClient

from app.foundation.access.sessions import SESSION_COOKIE


@dataclass
class PageForm:
    action: str
    has_files: bool
    fields: list = field(default_factory=list)
    # The values of each select, radio button and checkbox.
    choices: dict = field(default_factory=dict)
    # Each is the fields that it adds: none, or its own.
    buttons: list = field(default_factory=list)
    file_fields: list = field(default_factory=list)

    def names(self):
        return {name for name, _ in self.fields} | set(self.choices)

    def send(self, client, entries=None, file=("", b"")):
        data = {}
        for name, value in self.fields:
            data.setdefault(name, []).append(value)
        files = dict.fromkeys(self.file_fields, file) if self.has_files and file[0] else None
        return client.post(self.action, data=data | (entries or {}), files=files)


class Page(HTMLParser):
    def __init__(self, answer):
        super().__init__()
        self.links, self.forms = [], []
        self._address = answer.url.raw_path.decode()
        self._form = self._open = None
        self._in_template = False
        self.feed(answer.text)

    def form(self, action=None):
        """The one with this action, or else the last."""
        return [each for each in self.forms if action in (None, each.action)][-1]

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        self._in_template |= tag == "template"
        if tag == "a":
            self.links.append(given.get("href", ""))
        elif tag == "form" and given.get("method") == "post":
            self._form = PageForm(given.get("action", self._address), "enctype" in given)
            self.forms.append(self._form)
        elif self._form and not self._in_template and "disabled" not in given:
            self._control(self._form, tag, given)

    def _control(self, form, tag, given):
        name, value, kind = given.get("name"), given.get("value") or "", given.get("type")
        if tag == "button" and kind != "button":
            form.buttons.append({name: value} if name else {})
        elif tag in ("select", "textarea"):
            self._open = tag
            form.fields.append((name, None if tag == "select" else ""))
        elif tag == "option" and self._open:
            name, chosen = form.fields[-1]
            form.choices.setdefault(name, []).append(value)
            if chosen is None or "selected" in given:
                form.fields[-1] = (name, value)
        elif tag == "input" and kind == "file":
            form.file_fields.append(name)
        elif tag == "input" and name:
            if kind in ("checkbox", "radio"):
                form.choices.setdefault(name, []).append(value)
            if kind not in ("checkbox", "radio") or "checked" in given:
                form.fields.append((name, value))

    def handle_data(self, data):
        if self._open == "textarea":
            self._form.fields[-1] = (self._form.fields[-1][0], data)

    def handle_endtag(self, tag):
        self._in_template &= tag != "template"
        self._open = None if tag == self._open else self._open
        self._form = None if tag == "form" else self._form


def visitor(server, session=None, **options):
    cookies = {SESSION_COOKIE: session} if session else {}
    return TestClient(server, "http://localhost", cookies=cookies, **options)


def words_of(answer):
    """The text of the page's main part."""
    main = answer.text.partition("<main")[2]
    return " ".join(unescape(sub(r"<[^>]*>", " ", main)).split())
