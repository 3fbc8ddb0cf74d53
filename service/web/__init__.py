"""The web page and the HTML report. Pages are drawn on the server, from what `service.core` gives the API too."""
