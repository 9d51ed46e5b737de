from app.core.tls import client_context, why_unreachable

__all__ = ["client_context", "why_unreachable"]
