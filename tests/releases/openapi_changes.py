"""What in a new OpenAPI document would break a client that was written against an old one."""

_UPPER_BOUNDS = ("maximum", "exclusiveMaximum", "maxLength", "maxItems")
_LOWER_BOUNDS = ("minimum", "exclusiveMinimum", "minLength", "minItems")
_INFINITY = float("inf")


def breaks(old, new):
    comparison = _Comparison(old, new)
    return [
        f"{method.upper()} {path}: {change}"
        for path, operations in old["paths"].items()
        for method, was in operations.items()
        for change in comparison.operation(was, new["paths"].get(path, {}).get(method))
    ]


class _Comparison:
    def __init__(self, old, new):
        self._old, self._new = old, new

    def operation(self, was, now):
        if now is None:
            yield "is gone"
            return
        if "security" in now and ("security" not in was or _roles(was) - _roles(now)):
            yield "is closed to a caller that it was open to"
        yield from self._schema(_parameters(was), _parameters(now), "parameters", sent=True)
        yield from self._content(was.get("requestBody", {}), now.get("requestBody", {}), sent=True)
        for status, answer in was["responses"].items():
            if status.startswith("2") and status not in now["responses"]:
                yield f"no longer answers {status}"
            elif status in now["responses"]:
                yield from self._content(answer, now["responses"][status], sent=False)

    def _content(self, was, now, sent):
        where = "body" if sent else "answer"
        for media_type, content in was.get("content", {}).items():
            if (kept := now.get("content", {}).get(media_type)) is None:
                yield f"{where} is no longer {media_type}"
            else:
                yield from self._schema(
                    content.get("schema", {}), kept.get("schema", {}), where, sent
                )

    def _schema(self, was, now, where, sent):
        """All that a client could send must still be taken; all it gets must be of a known kind."""
        old, new = _alternatives(was, self._old), _alternatives(now, self._new)
        for one in old if sent else new:
            pairs = [(one, other) if sent else (other, one) for other in (new if sent else old)]
            attempts = [
                list(self._same_type(a, b, where, sent))
                for a, b in pairs
                if a.get("type") == b.get("type")
            ]
            yield from min(attempts, key=len, default=[f"{where} has another type"])

    def _same_type(self, was, now, where, sent):
        if sent and _is_narrower(was, now):
            yield f"{where} takes less"
        required_then, required_now = set(was.get("required", ())), set(now.get("required", ()))
        for name in required_now - required_then if sent else required_then - required_now:
            yield f"{where}.{name} {'is now required' if sent else 'may now be absent'}"
        for name, schema in was.get("properties", {}).items():
            if name not in now.get("properties", {}):
                yield f"{where}.{name} is gone"
            else:
                yield from self._schema(schema, now["properties"][name], f"{where}.{name}", sent)
        for key in ("items", "additionalProperties"):
            if isinstance(was.get(key), dict) and isinstance(now.get(key), dict):
                yield from self._schema(was[key], now[key], f"{where}[]", sent)


def _alternatives(schema, document):
    if "$ref" in schema:
        return _alternatives(
            document["components"]["schemas"][schema["$ref"].split("/")[-1]], document
        )
    options = schema.get("anyOf") or schema.get("oneOf")
    return (
        [found for each in options for found in _alternatives(each, document)]
        if options
        else [schema]
    )


def _is_narrower(was, now):
    return (
        any(now.get(key, _INFINITY) < was.get(key, _INFINITY) for key in _UPPER_BOUNDS)
        or any(now.get(key, -_INFINITY) > was.get(key, -_INFINITY) for key in _LOWER_BOUNDS)
        or ("enum" in now and not set(was.get("enum", [object()])) <= set(now["enum"]))
        or now.get("pattern") not in (None, was.get("pattern"))
        or ("default" in was and now.get("default") != was["default"])
    )


def _roles(operation):
    return {role for entry in operation["security"] for roles in entry.values() for role in roles}


def _parameters(operation):
    listed = operation.get("parameters", [])
    return {
        "properties": {parameter["name"]: parameter["schema"] for parameter in listed},
        "required": [parameter["name"] for parameter in listed if parameter["required"]],
    }
