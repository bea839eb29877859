"""What users keep and exchange: model files, links and tables."""
