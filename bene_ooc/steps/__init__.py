"""The five steps of the paper and their bounds: read blocks, call a kernel, write a block."""
