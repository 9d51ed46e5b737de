"""What a reading is judged against: masters, profiles, plans, orders, and the catalogue of them."""
