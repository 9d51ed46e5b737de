"""What a plant sets in the browser, and every server then uses: its time zone and shifts."""
