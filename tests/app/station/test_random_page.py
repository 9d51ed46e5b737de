"""A careless operator, by a seed and in real time, while readings take time too."""

import random
import re
import time

import pytest

from tests.support.bodies import add_order, add_plan, plan
from tests.support.operator import LINE_PC, scan_at_once, shows
from tests.support.station import GreyInstrument

pytestmark = pytest.mark.long
SEED = 24
PARTS = ["VIN1", "VIN2", "VIN3"]
CODES = [*PARTS, *PARTS, "vin2", "VIN9", "LOT:A", "LOT:B", "L-77", "COLOUR:NONE", "CMD:TILE"]
READINGS = 6
# Notes the screen as each Enter or touch begins, before the page has handled it.
WITNESS = """
  const text = (id) => document.getElementById(id).textContent;
  const note = () => witness(["part", "go", "batch"].map(text));
  addEventListener("keydown", ({ key }) => key === "Enter" && note(), true);
  addEventListener("click", note, true);
"""


class SlowInstrument(GreyInstrument):
    def __init__(self):
        super().__init__()
        self._chance = random.Random(SEED)

    def measure(self):
        time.sleep(self._chance.uniform(0.02, 0.4))
        self.percent += 0.001
        return super().measure()


@pytest.fixture
def instrument():
    return SlowInstrument()


class CarelessOperator:
    """`meant` is what the screen asked for at each act that could be a press. Repeats are not."""

    def __init__(self, page):
        self._page, self._chance = page, random.Random(SEED)
        self._screens, self.meant = [], []
        page.expose_function("witness", lambda screen: self._screens.append(screen))
        page.add_init_script(WITNESS)

    def act(self):
        page, chance = self._page, self._chance
        page.wait_for_timeout(chance.choice([0, 150, 600, 600]))
        code, gap = chance.choice(CODES), chance.choice([None, 40, 100])
        if not page.text_content("#part"):
            code = chance.choice(PARTS)
            self._do(lambda: scan_at_once(page, code), gap, code)
            return
        match chance.choices(
            ["go", "enter", "scan", "tap", "escape", "reload"], [7, 4, 5, 2, 1, 1]
        ):
            case ["go"]:
                self._do(self._tap("#go"), gap)
            case ["enter"]:
                self._do(lambda: page.keyboard.press("Enter"), gap)
            case ["scan"]:
                self._do(lambda: scan_at_once(page, code), gap, code)
            case ["tap"]:
                self._tap(chance.choice(["#batch", "#zones"]))()
            case ["escape"]:
                page.keyboard.press("Escape")
            case ["reload"]:
                page.reload()

    def _tap(self, selector):
        box = self._page.locator(selector).bounding_box() or {"x": 0, "y": 0}
        return lambda: self._page.mouse.click(box["x"] + 20, box["y"] + 20)

    def _do(self, act, gap, code=None):
        began = time.monotonic()
        self._note(act, code)
        if gap:
            self._page.wait_for_timeout(gap)
            before = len(self.meant)
            self._note(act, code)
            # A busy machine may stretch a double into two acts.
            if time.monotonic() - began < 0.5:
                del self.meant[before:]

    def _note(self, act, code):
        self._screens.clear()
        act()
        self._page.evaluate("0")
        for part, button, lot in self._screens:
            asked = re.fullmatch(r"Measure (\w+)(?: again)?", button)
            if asked and (code is None or code.upper() == part):
                self.meant.append((part or None, asked[1], lot))


def test_no_reading_is_stored_but_as_the_screen_asked(plant, station, instrument, open_page):
    add_plan(plant, **plan(["wing", "bumper", "door", "roof"]))
    for part in PARTS:
        add_order(plant, part, batch=f"LOT-OF-{part}")
    page = open_page(station.url, viewport=LINE_PC)
    operator = CarelessOperator(page)
    page.goto("/")
    shows(page, "Scan the part")
    for _ in range(200):
        operator.act()
        if len(station.status()["recent"]) >= READINGS:
            break
    page.close()
    station.wait_until_drained()
    items = plant.get("/inspections").json()["items"]
    stored = [(each["part"], each["zone"], each["batch"]) for each in reversed(items)]
    meant = iter(operator.meant)
    assert len(stored) >= READINGS
    assert all(each in meant for each in stored), (stored, operator.meant)
    page.complaints[:] = [each for each in page.complaints if "responded with" not in each]
