"""Masters, profiles, plans and orders together: all that it takes to judge a reading."""
