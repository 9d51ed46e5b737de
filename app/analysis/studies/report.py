"""What a study finds. A view is one pair at one angle."""

from pydantic import Field

from app.analysis.studies.schemas import AnswerKind, Index
from app.core.schema import Model
from app.scoring.tolerance import KFactors


class Acceptability(Model):
    """Guo's method. An error is the mean of the misjudged shares of passes and of fails."""

    threshold: float
    error: float
    held_out_error: float | None
    factors: KFactors | None = Field(description="l:c:h by regression; null if the pairs hide one.")
    threshold_with_factors: float | None
    correlation_with_factors: float | None


class CentreFigures(Model):
    centre: str
    just_noticeable: float | None
    threshold: float | None
    factors: KFactors | None


class FormulaFigures(Model):
    name: str = Field(description="The formula, with any parameters that were asked for.")
    formula: str
    parameters: dict[str, float | str]
    undefined: int = Field(description="Views outside the formula. With any, it is not ranked.")
    stress: float | None = None
    wstress: dict[Index, float] = Field(
        default_factory=dict, description="By each weighting that the answers allow."
    )
    correlation: float | None = None
    slope: float | None = Field(None, description="Of dV on dE.")
    intercept: float | None = None
    just_noticeable: float | None = Field(None, description="The weighted mean difference.")
    acceptability: Acceptability | None = None
    centres: list[CentreFigures] = Field(default_factory=list)

    def index(self, kind: Index) -> float | None:
        return self.stress if kind == "stress" else self.wstress.get(kind)


class FTest(Model):
    """A row is significantly better than a column under `low`, and worse over `high` (95 %)."""

    names: list[str]
    ratios: list[list[float]]
    low: float
    high: float


class ObserverFigures(Model):
    name: str
    intra: float | None
    inter: float | None


class PanelFigures(Model):
    """Variability in STRESS, after any outliers were removed."""

    answers: int
    outliers_removed: int
    intra: float | None
    inter: float | None
    observers: list[ObserverFigures]


class GreyScale(Model):
    file: str
    angle: int
    polynomial: list[float] = Field(description="dV from a grade; the constant term is first.")


class FitFigures(Model):
    fitted: list[str]
    parameters: dict[str, float] = Field(description="The complete set, for audi2000.")
    at_bound: list[str]
    before: float
    after: float
    held_out: float = Field(description="Each pair scored by a fit that did not see it; 5 folds.")

    def summary(self) -> str:
        return ", ".join(
            f"{name}={self.parameters[name]:.3g}{' (at its bound)' * (name in self.at_bound)}"
            for name in self.fitted
        )


class StudyReport(Model):
    simulated: bool = Field(description="Some answers came from simulated observers.")
    pairs: int
    views: int = Field(description="Those with a visual difference, which the ranking uses.")
    answers: AnswerKind
    ranked_by: Index
    unweighted_scale: bool
    formulas: list[FormulaFigures] = Field(description="The best first.")
    f_test: FTest | None
    panel: PanelFigures | None
    grey_scales: list[GreyScale]
    fits: list[FitFigures]
    notes: list[str]
    software_version: str

    @property
    def index_title(self) -> str:
        return "STRESS" if self.ranked_by == "stress" else f"WSTRESS ({self.ranked_by})"
