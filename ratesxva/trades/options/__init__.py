"""The options in trades: caplets, floorlets and rights of exercise, with their values and risk at the quoted vols."""
