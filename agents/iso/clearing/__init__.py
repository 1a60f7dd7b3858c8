"""Unit commitment (SCUC), dispatch (SCED) and prices, as plain functions of arrays. Nothing here knows of Mesa."""
