"""An inspection as a ResultDataType."""

from dataclasses import dataclass
from typing import Any

from asyncua import ua

from app.foundation.api.routing import API_PREFIX
from app.mes.opcua.structures import META_DATA, RESULT, Evaluation
from app.rules.schemas.inspections import Inspection
from app.scoring.result import Verdict

_COMPLETED = 1
# With ResultEvaluationCode, which is ours to define: a verdict has the number that a PLC gets.
_EVALUATIONS = {
    Verdict.PASS: (Evaluation.OK, 1),
    Verdict.FAIL: (Evaluation.NotOK, 2),
    Verdict.INVALID: (Evaluation.NotDecidable, 3),
}
_MARGINAL, _VOID = (Evaluation.OK, 4), (Evaluation.NotDecidable, 5)


@dataclass(frozen=True)
class TransferredResult:
    meta_data: dict[str, Any]
    content: list[ua.Variant]

    def encode(self) -> ua.ExtensionObject:
        meta_data = META_DATA.encode(self.meta_data)
        return RESULT.encode({"ResultMetaData": meta_data, "ResultContent": self.content})


def transferred(inspection: Inspection) -> TransferredResult:
    evaluation, code = _MARGINAL if inspection.marginal else _EVALUATIONS[inspection.verdict]
    details = "; ".join(inspection.reasons)
    if inspection.void:
        (evaluation, code), details = _VOID, f"Voided: {inspection.void.reason}"
    meta_data = {
        "ResultId": str(inspection.id),
        "IsPartial": False,
        "IsSimulated": inspection.simulated,
        "ResultState": _COMPLETED,
        "StepId": inspection.zone,
        "PartId": inspection.part,
        "ExternalRecipeId": inspection.master,
        "InternalRecipeId": f"{inspection.master}/{inspection.master_version}",
        "ProductId": inspection.model,
        "JobId": inspection.batch,
        "CreationTime": inspection.measured_at,
        "ResultUri": [f"{API_PREFIX}/inspections/{inspection.id}"],
        "ResultEvaluation": int(evaluation),
        "ResultEvaluationCode": code,
        "ResultEvaluationDetails": ua.LocalizedText(details, "en"),
    }
    document = inspection.model_dump_json(exclude={"reading"})
    return TransferredResult(meta_data, [ua.Variant(document, ua.VariantType.String)])
