"""What the service does, as plain functions of the application and the caller. Nothing here knows of HTTP."""
