"""From the options of a day and the fleet's table to its vehicles."""
