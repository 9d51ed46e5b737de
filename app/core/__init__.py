"""What every capability shares: settings, errors, base schemas and paging."""
