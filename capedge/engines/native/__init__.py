"""The C core, with the interfaces of its Python twins."""
