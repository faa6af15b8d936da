"""What the columns of users' tables mean: their roles, ids, coordinates, days and hours."""
