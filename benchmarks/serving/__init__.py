"""The service under load. All traffic stays on 127.0.0.1, and every loop is bounded."""
