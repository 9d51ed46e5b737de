"""Each module here with a `router` joins the dashboard, as do its `BODY_LIMITS`."""
