"""What happened: events, the local journal and the database."""
