"""The real-time market: a dispatch that looks ahead, the units that it calls, and the reserve that it keeps."""
