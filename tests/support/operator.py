"""Working the operator's page.

The page ignores a press that comes before its prompt could be read. So that tests need not wait,
and a busy machine cannot stretch a double tap, the operator's time passes only when a test says so.
"""

from playwright.sync_api import expect

LINE_PC = {"width": 1024, "height": 768}
_OPERATORS_TIME = """
  window.operatorsTime = 0;
  performance.now = () => window.operatorsTime;
  Object.defineProperty(Event.prototype, "timeStamp", { get: () => window.operatorsTime });
"""
# The list of zones scrolls, and the history and the lists' own buttons shorten their names.
_CUT_OFF = """() => {
  const spills = (node) => node.clientWidth && node.scrollWidth > node.clientWidth + 1;
  const leaves = (node, frame) => {
    const [inner, outer] = [node, frame].map((each) => each.getBoundingClientRect());
    const over = [outer.left - inner.left, inner.right - outer.right];
    return Math.max(...over, outer.top - inner.top, inner.bottom - outer.bottom) > 1;
  };
  return [...document.querySelectorAll("main *, header *")]
    .filter((node) => node.checkVisibility() && !node.matches("option, .bar, .icon *, .icon.busy"))
    .filter((node) => (!node.matches("svg, svg *, select, .recent p") && spills(node))
      || leaves(node, node.parentElement.closest(".drawing, .panel, .zones li, .card, body")))
    .map((node) => node.outerHTML.slice(0, 120));
}"""


def at_the_station(page):
    """Open the page, and wait until it has its first status."""
    page.add_init_script(_OPERATORS_TIME)
    page.goto("/")
    expect(page.locator("#main:not([data-phase=starting])[data-phase]")).to_be_attached()
    return page


def pause(page, milliseconds):
    page.evaluate("(more) => { window.operatorsTime += more }", milliseconds)


def wait_for_prompt(page):
    expect(page.locator("#main:is([data-phase=asking], [data-phase=step])")).to_be_attached()


def read(page):
    """Take the time to read what the page asks."""
    wait_for_prompt(page)
    pause(page, 1500)


def scan_at_once(page, code):
    page.keyboard.type(code)
    page.keyboard.press("Enter")


def scan(page, code):
    read(page)
    scan_at_once(page, code)


def touch(page, name=None):
    """The button of that name, or the large one."""
    read(page)
    (page.get_by_role("button", name=name) if name else page.locator("#go")).click()


def escape(page):
    read(page)
    page.keyboard.press("Escape")


def shows(page, word, button=None):
    expect(page.locator("#word")).to_have_text(word)
    if button:
        expect(page.locator("#go")).to_have_text(button)


def assert_fits(page, picture):
    """Nothing is cut off, or lies outside a screen that is wide enough for two columns."""
    page.screenshot(path=picture, animations="disabled")
    assert page.evaluate(_CUT_OFF) == []
    if page.viewport_size["width"] >= LINE_PC["width"]:
        assert page.evaluate("document.documentElement.scrollHeight <= innerHeight"), "too tall"
