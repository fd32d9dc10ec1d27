"""Distributed SlashBurn (section 3 of its paper), and the cost model that judges an order."""
