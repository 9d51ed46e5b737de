"""Company sign-in by OpenID Connect. Only `provider` needs the extra `oidc`."""
