"""Users' files as our tables. Vendor column names end here."""
