"""HTTP and WebSocket: the guard, the routes, and their documentation."""
