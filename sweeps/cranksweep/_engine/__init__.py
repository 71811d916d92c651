"""From a study to flat records, and the pipeline that solves a batch of designs."""
