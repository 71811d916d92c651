"""From a study to flat arrays, and the kernel calls for one batch of designs."""
