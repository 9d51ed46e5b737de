"""Trusting a plant's own certificate authority, alike on every Python."""

import ssl


def tolerant(context: ssl.SSLContext) -> ssl.SSLContext:
    """Python 3.13 refuses an authority without keyUsage, as plain `openssl req -x509` makes them.

    Chain, dates and name are checked as before.
    """
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    return context
