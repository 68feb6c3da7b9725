"""Code shared by the server, bdf_tools and the plugins. It needs only Python 3.8."""
