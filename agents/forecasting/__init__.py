"""Time series and their forecasts, as homes, operators and the retailer use them."""
