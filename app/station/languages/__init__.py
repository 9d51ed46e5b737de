"""The operator's page in other languages: gettext catalogues, and how they are kept."""
