"""Checks on what a client sends. asyncua hands a method whatever arrived."""

from collections.abc import Sequence

from asyncua import ua

LONGEST_TEXT = 120


def status(code: int) -> ua.StatusCode:
    return ua.StatusCode(ua.UInt32(code))


def check_value(given: ua.Variant | None, wanted: ua.VariantType) -> ua.StatusCode:
    """Good for one value of exactly this type; a text may be null, or as long as a name."""
    if given is None or given.VariantType != wanted or given.is_array:
        return status(ua.StatusCodes.BadTypeMismatch)
    if wanted == ua.VariantType.String and len(given.Value or "") > LONGEST_TEXT:
        return status(ua.StatusCodes.BadOutOfRange)
    return ua.StatusCode()


def refusal_of_call(
    given: Sequence[ua.Variant], wanted: Sequence[ua.VariantType]
) -> ua.CallMethodResult | None:
    if len(given) < len(wanted):
        return ua.CallMethodResult(status(ua.StatusCodes.BadArgumentsMissing))
    if len(given) > len(wanted):
        return ua.CallMethodResult(status(ua.StatusCodes.BadTooManyArguments))
    checks = list(map(check_value, given, wanted))
    if all(check.is_good() for check in checks):
        return None
    return ua.CallMethodResult(status(ua.StatusCodes.BadInvalidArgument), checks)
