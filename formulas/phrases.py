"""Sentences that remember their figures, so that they can be built again in another language."""

from collections.abc import Iterable
from decimal import Decimal
from typing import Any, Self


class Phrase(str):
    """English text wherever a string is wanted: `Phrase("Over {limit}", limit=1.4)`.

    The template is a literal, as it is the key in the catalogues. A figure is a name, a number,
    another phrase, or a list of these. An f-string around a phrase makes plain text of it.
    """

    template: str
    figures: dict[str, Any]

    def __new__(cls, template: str, /, **figures: Any) -> Self:
        english = template.format_map({name: _english(each) for name, each in figures.items()})
        phrase = super().__new__(cls, english)
        phrase.template, phrase.figures = template, figures
        return phrase

    def __getnewargs_ex__(self) -> tuple[tuple[str], dict[str, Any]]:
        return (self.template,), self.figures


def fixed(value: float, decimals: int = 2) -> Decimal:
    """A figure that keeps its decimals. A float is written as briefly as it can be."""
    return Decimal(f"{value:.{decimals}f}")


def joined(parts: Iterable[str], separator: str = "; ") -> str:
    """`separator.join(parts)`, with each phrase kept."""
    figures = {f"part{index}": part for index, part in enumerate(parts)}
    template = separator.join(f"{{{name}}}" for name in figures)
    return Phrase(template, **figures)


def unworded(figure: Any) -> Any:
    """As JSON: `{template, figures}` for a phrase, `{number}` for a fraction, and else text."""
    if isinstance(figure, Phrase):
        figures = {name: unworded(each) for name, each in figure.figures.items()}
        return {"template": figure.template, "figures": figures}
    if isinstance(figure, list | tuple):
        return [unworded(each) for each in figure]
    if isinstance(figure, float | Decimal):
        return {"number": _english(figure)}
    return str(figure)


def _english(figure: Any) -> str:
    if isinstance(figure, list | tuple):
        return ", ".join(map(_english, figure))
    if isinstance(figure, Decimal):
        return f"{figure:f}"
    return f"{figure:g}" if isinstance(figure, float) else str(figure)
