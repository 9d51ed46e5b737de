"""What the records show: the overview, trends, studies, learned tolerances, and trial scores."""
