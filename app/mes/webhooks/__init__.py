"""Events pushed to HTTP receivers, signed by Standard Webhooks."""
