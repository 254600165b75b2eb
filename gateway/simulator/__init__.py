"""Ships, the air between them and the station, and telephones."""
