"""Working the operator's page."""

from playwright.sync_api import expect


def scan(page, code):
    page.keyboard.type(code)
    page.keyboard.press("Enter")


def shows(page, word, button=None):
    expect(page.locator("#word")).to_have_text(word)
    if button:
        expect(page.locator("#go")).to_have_text(button)
