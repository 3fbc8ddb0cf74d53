"""The values that the service takes and gives, shared by its routes and by the client."""
