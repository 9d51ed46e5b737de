"""The server: the wings' capabilities as one web application, with its limits, logs and metrics."""
