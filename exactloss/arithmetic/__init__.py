"""Reading numbers, enclosures, the precision loop and cost limits."""
