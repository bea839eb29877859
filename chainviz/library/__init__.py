"""The built-in models: a folder for each paper. No code outside knows a particular model."""
