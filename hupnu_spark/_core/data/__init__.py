"""Lines, blocks of transactions, and the database that the search reads."""
